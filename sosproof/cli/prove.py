"""`sosproof prove`."""

from __future__ import annotations

import argparse
import os

from sosproof.cli.searching import add_statement_options, report
from sosproof.cli.terminal import notice, print_json, waiting
from sosproof.errors import InputError
from sosproof.files import read_text, write_atomic

SUMMARY = "search for a proof or a counterexample"
EXAMPLES = """\
sosproof prove "x*y <= 1/2" --given "x^2 + y^2 == 1" -o proof.json
sosproof prove "x^4*y^2 + x^2*y^4 + 1 >= 3*x^2*y^2" --degree 6
sosproof prove lemma.sos

Exit codes: 0 proved, 1 refuted, 2 bad input, 3 unknown or no proof at the degree."""


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "goal", metavar="GOAL_OR_FILE", help="a relation, a .sos file, or a problem in a JSON file"
    )
    add_statement_options(parser)


def run(args: argparse.Namespace) -> int:
    from sosproof.language import jsontext
    from sosproof.language.problem import Problem
    from sosproof.search.jobs import Job, run_one

    problem, degree = Problem(args.declare, args.given, args.goal.rstrip()), args.degree
    is_relation = any(sign in args.goal for sign in "<>=≤≥≠")
    if os.path.exists(args.goal) or (
        not is_relation and args.goal.endswith((".sos", ".json", ".jsonl"))
    ):
        text = read_text(args.goal)
        if not text.lstrip().startswith("{"):
            return _prove_file(args)
        if args.goal.endswith(".jsonl") and len(text.strip().splitlines()) > 1:
            raise InputError(f"{args.goal} has several problems; run 'sosproof batch' on it")
        data = jsontext.loads(text, args.goal)
        read = Problem.from_json(data)
        problem = Problem((*read.declare, *args.declare), (*read.given, *args.given), read.goal)
        degree = data.get("degree_limit") if degree is None and isinstance(data, dict) else degree
    with waiting("searching"):
        result = run_one(Job(problem, degree), args.timeout, warm=False)
    return report(result, args, show_proof=True)


def _prove_file(args: argparse.Namespace) -> int:
    from sosproof.search.completion import complete

    if args.given or args.declare:
        raise InputError("a .sos file has its own 'given' and declaration lines; add yours there")
    with waiting("searching"):
        results, text = complete(args.goal, args.degree, args.timeout)
    to_text = bool(args.output) and args.output.endswith(".sos")
    if text is not None:
        target = args.output if to_text else args.goal
        write_atomic(target, text)
        notice(f"the proofs that were found are stored in {target}")
    is_source = bool(args.output) and os.path.realpath(args.output) == os.path.realpath(args.goal)
    if text is not None and to_text:
        args.output = None
    elif args.output and (len(results) > 1 or is_source):
        notice(
            f"{args.output} was not written: -o saves one claim to a new file; "
            "write 'by search' to store proofs in place"
        )
        args.output = None
    if len(results) == 1:
        return report(results[0][1], args, show_proof=text is None)
    worst = min((result for _, result in results), key=lambda r: (2, 1, 3, 0).index(r.exit_code))
    if args.json:
        claims = [{"name": name, **result.to_json()} for name, result in results]
        degrees = [result.degree for _, result in results]
        overall = (
            {"degree": None if None in degrees else max(d or 0 for d in degrees)} if worst else {}
        )
        print_json(worst.to_json() | overall | {"claims": claims})
    else:
        for name, result in results:
            report(result, args, name)
    return worst.exit_code
