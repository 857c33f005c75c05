"""Certified bounds in many variables, beside the sparse mode of ncpol2sdpa if that is installed.

    python tests/benchmarks/scale.py CASES.jsonl [--only TEXT] [--timeout 60] [--peer-timeout 60]

A case has "id", "minimise", "given" and "best_known". It may have "at_least", a bound to match.
Each run is a process of its own, whose processor time and peak memory are reported. After the cases
come the growth of Rosenbrock's function on balls, and a degree-4 relaxation of max-cut. `--only`
keeps the rows whose name has that text. Exits 1 if a target is missed.
"""

import argparse
import json
import os
import random
import resource
import signal
import subprocess
import sys
import tempfile
import time
from importlib.util import find_spec
from pathlib import Path

MEGABYTES, TOLERANCE, GROWTH, CHECK_SECONDS = 2000, 1e-3, 15, 10
CUT_SECONDS, CUT_RESIDUAL = 120, 1e-4
TIGHT, EXPANDED = ("rosenbrock", "broyden", "wood"), ("rosenbrock", "wood")  # parts of ids


def processor_time():
    return sum(os.times()[:4])


def ours(case):
    import sosproof
    from sosproof.search import portfolio

    portfolio.warm_up()
    start = processor_time()
    result = sosproof.bound(case["minimise"], case["given"], timeout=case["timeout"])
    row = {"seconds": processor_time() - start}
    if result:
        with tempfile.TemporaryDirectory() as folder:
            result.save(path := Path(folder, "bound.json"))
            start = processor_time()
            check = [sys.executable, "-m", "sosproof", "check", path]
            subprocess.run(check, check=True, capture_output=True)
            row |= {"value": float(result.bound), "check": processor_time() - start}
    return row


def peer(case):
    """The least order that holds the problem, with correlative sparsity. The value is a float."""
    import sympy
    from ncpol2sdpa import SdpRelaxation

    from sosproof.elaborate.problem import Problem
    from sosproof.symbolic import to_sympy

    resource.setrlimit(resource.RLIMIT_DATA, (2 * MEGABYTES * 10**6,) * 2)
    statement = Problem((), case["given"], case["minimise"] + " >= 0").statement
    real = {sympy.Symbol(s.name): sympy.Symbol(s.name, real=True) for s in statement.symbols}
    goal = to_sympy(statement.goal.poly).xreplace(real)
    given = [(h.kind, to_sympy(h.poly).xreplace(real)) for h in statement.hypotheses]
    # Without the products of each interval's ends, a quadratic on a box has no bound at order 1.
    ends = {}
    for kind, g in given:
        if kind != "==" and len(g.free_symbols) == 1 == sympy.degree(g):
            ends.setdefault(min(g.free_symbols), []).append(g)
    given += [(">=", sympy.expand(own[0] * own[1])) for own in ends.values() if len(own) == 2]
    start = processor_time()
    relaxation = SdpRelaxation(list(real.values()))
    relaxation.get_relaxation(
        (statement.goal.poly.degree + 1) // 2,
        objective=goal,
        inequalities=[g for kind, g in given if kind != "=="],
        equalities=[g for kind, g in given if kind == "=="],
        chordal_extension=True,
    )
    relaxation.solve(solver="cvxpy", solverparameters={"solver": "CLARABEL"})
    return {"value": float(relaxation.primal), "seconds": processor_time() - start}


def cut(case):
    from sosproof.pseudo import pseudo_expectation

    n, rng = case["vertices"], random.Random(0)
    edges = [(i, j) for i in range(n) for j in range(i) if rng.random() < 0.5]
    size, start = " + ".join(f"(1 - x{i}*x{j})/2" for i, j in edges), processor_time()
    pe = pseudo_expectation([f"x{i}^2 == 1" for i in range(n)], 4, maximize=size)
    return {"value": pe.value, "residual": pe.residual, "seconds": processor_time() - start}


def measured(task, case, seconds):
    """The task's row, from a new process. It has only "failed" if that gave no answer."""
    environment = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    command = [sys.executable, __file__, "--task", task.__name__]
    with subprocess.Popen(command, env=environment, text=True, process_group=0, **pipes) as process:
        try:
            out, errors = process.communicate(json.dumps(case), timeout=seconds)
        except subprocess.TimeoutExpired:
            os.killpg(process.pid, signal.SIGKILL)
            return {"failed": f"no answer in {seconds:g} s"}
    if process.returncode:
        return {"failed": (errors.strip() or "killed").splitlines()[-1][:60]}
    return json.loads(out.splitlines()[-1])


def expanded(case):
    from sosproof.elaborate.problem import Problem
    from sosproof.render.polynomials import show

    poly = Problem((), (), case["minimise"] + " >= 0").statement.goal.poly
    return case | {"id": case["id"] + " expanded", "minimise": show(poly)}


def on_balls(n):
    terms = (f"100*(x{i} - x{i - 1}^2)^2 + (1 - x{i})^2" for i in range(2, n + 1))
    balls = (" + ".join(f"x{k + i}^2" for i in range(20)) + " <= 1" for k in range(1, n, 20))
    return {"id": f"growth-{n}", "minimise": "1 + " + " + ".join(terms), "given": list(balls)}


def shown(row):
    if "value" not in row:
        return row.get("failed", "no bound")
    check = f", check {row['check']:.1f} s" if "check" in row else ""
    return f"{row['value']:.10g} in {row['seconds']:.1f} s and {row['megabytes']} MB{check}"


def is_good(case, row):
    least = case.get("at_least", -float("inf"))
    if any(name in case["id"] for name in TIGHT):
        least = max(least, case["best_known"] - TOLERANCE * max(abs(case["best_known"]), 1))
    return "value" in row and row["value"] >= least and row["megabytes"] <= MEGABYTES


def main(args):
    def bounded(case):
        return measured(ours, case | {"timeout": args.timeout}, 3 * args.timeout + 60)

    def report(name, text, is_met):
        print(f"{name:34}{'' if is_met else 'MISSED '}{text}", flush=True)
        missed.extend([name] * (not is_met))

    start, missed = time.monotonic(), []
    cases = [json.loads(line) for line in Path(args.cases).read_text().splitlines() if line.strip()]
    more = (expanded(case) for case in cases if any(name in case["id"] for name in EXPANDED))
    for case in (case for case in [*cases, *more] if args.only in case["id"]):
        row = bounded(case)
        report(case["id"], f"{shown(row)}; best known {case['best_known']}", is_good(case, row))
        if case in cases and args.peer_timeout and find_spec("ncpol2sdpa"):
            report("  ncpol2sdpa, numeric", shown(measured(peer, case, args.peer_timeout)), True)
    if args.only in "growth":
        rows = [bounded(on_balls(n)) for n in (100, 1000)]
        for n, row in zip((100, 1000), rows, strict=True):
            # The minimum is a little under 0.99 n, and the typed squares alone give 1.
            is_met = row.get("value", 0) > 0.97 * n and row["check"] <= CHECK_SECONDS
            report(f"growth: {n} variables", shown(row), is_met and row["megabytes"] <= MEGABYTES)
        ratio = rows[1].get("seconds", float("inf")) / rows[0].get("seconds", 1)
        report("growth: ratio of times", f"{ratio:.1f}", ratio <= GROWTH)
    if args.only in "degree-4":
        row = measured(cut, {"vertices": 30}, 10 * args.timeout)
        is_met = row.get("residual", 1) <= CUT_RESIDUAL and row["seconds"] <= CUT_SECONDS
        text = f"{shown(row)}, residual {row.get('residual', float('nan')):.1e}"
        report("degree-4 max-cut, 30 vertices", text, is_met and row["megabytes"] <= MEGABYTES)
    print(f"{len(missed)} missed; the benchmark took {time.monotonic() - start:.0f} s")
    return bool(missed)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--task"]:
        found = {task.__name__: task for task in (ours, peer, cut)}[sys.argv[2]](
            json.load(sys.stdin)
        )
        usage = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
        print(json.dumps(found | {"megabytes": max(u.ru_maxrss for u in usage) // 1024}))
        raise SystemExit
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("cases")
    parser.add_argument("--only", default="")
    parser.add_argument("--timeout", type=float, default=60)
    parser.add_argument("--peer-timeout", type=float, default=60, help="0 leaves the peer out")
    raise SystemExit(main(parser.parse_args()))
