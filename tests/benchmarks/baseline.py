"""Record the verdict and time of every case in some files, or compare two such records.

    python tests/benchmarks/baseline.py record CASES.jsonl [MORE.jsonl ...] [--timeout 20] > a.jsonl
    python tests/benchmarks/baseline.py compare before.jsonl after.jsonl

Only public names are used, so `PYTHONPATH=OTHER_CHECKOUT` records another release. A case with the
key "minimise" or "maximise" goes to `bound`, and any other to `prove`.
"""

import argparse
import json
import statistics
from pathlib import Path

import sosproof

DECIDED = ("proved", "refuted", "no-proof-at-degree")


def rows(path):
    return [json.loads(line) for line in Path(path).read_text().splitlines() if line.strip()]


def answer(case, timeout):
    given, options = case.get("given", ()), {"declare": case.get("declare", ()), "timeout": timeout}
    if "goal" in case:
        return sosproof.prove(case["goal"], given, case.get("degree_limit"), **options)
    upper = "maximise" in case
    return sosproof.bound(case["maximise" if upper else "minimise"], given, upper=upper, **options)


def record(paths, timeout):
    for path in paths:
        for case in rows(path):
            result = answer(case, timeout).to_json()
            kept = {key: result.get(key) for key in ("verdict", "degree", "bound", "seconds")}
            name = f"{Path(path).stem}/{case['id']}"
            print(json.dumps({"id": name, "truth": case.get("truth"), **kept}), flush=True)


def compare(before, after):
    old, new = ({row["id"]: row for row in rows(path)} for path in (before, after))
    ratios, lost = [], 0
    for name in sorted(old.keys() & new.keys()):
        a, b = old[name], new[name]
        if a["verdict"] != b["verdict"]:
            lost += a["verdict"] in DECIDED
            print(f"{name}: {a['verdict']} -> {b['verdict']}")
        elif a["verdict"] in DECIDED:
            ratios.append(max(b["seconds"], 1e-4) / max(a["seconds"], 1e-4))
    print(f"{len(ratios)} decided by both, {lost} lost")
    print(f"median ratio of times, after to before: {statistics.median(ratios):.2f}")
    return lost


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("action", choices=("record", "compare"))
    parser.add_argument("files", nargs="+")
    parser.add_argument("--timeout", type=float, default=20)
    args = parser.parse_args()
    if args.action == "record":
        record(args.files, args.timeout)
    else:
        raise SystemExit(bool(compare(*args.files)))
