"""`sosproof prove`."""

from __future__ import annotations

import argparse
import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from sosproof.cli.searching import add_statement_options, report, worst_of
from sosproof.cli.terminal import notice, print_json, save, waiting
from sosproof.cli.values import Values, add_set_option, combinations, report_each, report_values
from sosproof.errors import InputError
from sosproof.runtime import files

if TYPE_CHECKING:
    from sosproof.search.result import Result

SUMMARY = "search for a proof or a counterexample"
EXAMPLES = """\
sosproof prove "x*y <= 1/2" --given "x^2 + y^2 == 1" -o proof.json
sosproof prove "x^4*y^2 + x^2*y^4 + 1 >= 3*x^2*y^2" --degree 6
sosproof prove "(x + y)^(2*k) <= 2^(2*k - 1)*(x^(2*k) + y^(2*k))" --set k=1..4
sosproof prove lemma.sos

Exit codes: 0 proved, 1 refuted, 2 bad input, 3 unknown or no proof at the degree."""


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "goal", metavar="GOAL_OR_FILE", help="a relation, a .sos file, or a problem in a JSON file"
    )
    add_statement_options(parser)
    add_set_option(parser)


def run(args: argparse.Namespace) -> int:
    from sosproof.certificate import jsontext
    from sosproof.certificate import verdict as certificate
    from sosproof.elaborate.problem import KEYS, Problem
    from sosproof.search.jobs import Job, run_one

    problem, degree = Problem(args.declare, args.given, args.goal.rstrip()), args.degree
    is_relation = any(sign in args.goal for sign in "<>=≤≥≠")
    has_suffix = args.goal.endswith((".sos", ".json", ".jsonl", ".txt"))
    if os.path.exists(args.goal) or (has_suffix and not is_relation):
        text = files.read_text(args.goal)
        if not text.lstrip().startswith("{"):
            return _prove_file(args)
        if args.goal.endswith(".jsonl") and len(text.strip().splitlines()) > 1:
            raise InputError(f"{args.goal} has several problems; run 'sosproof batch' on it")
        data = jsontext.loads(text, args.goal, KEYS)
        if isinstance(data, dict) and data.get("format") == certificate.FORMAT:
            certificate.require_version(data)
            notice(f"searching anew; 'sosproof check' checks the evidence in {args.goal}")
        read = Problem.from_json(data)
        problem = replace(
            read, declare=(*read.declare, *args.declare), given=(*read.given, *args.given)
        )
        degree = data.get("degree_limit") if degree is None and isinstance(data, dict) else degree
    if len(choices := combinations(args.set)) > 1:
        return report_values(Job(problem, degree), choices, args)
    with waiting("searching"):
        result = run_one(Job(problem, degree, values=choices[0]), args.timeout, may_be_cold=True)
    return report(result, args, show_proof=True, values=choices[0])


def _prove_file(args: argparse.Namespace) -> int:
    from sosproof.search.completion import complete

    if args.given or args.declare:
        raise InputError("a .sos file has its own 'given' and declaration lines; add yours there")
    if args.set:
        return _prove_file_at_values(args)
    with waiting("searching"):
        results, text, interrupted = complete(args.goal, args.degree, args.timeout)
    code = 0
    if text is not None:
        to_output = bool(args.output) and args.output.endswith(".sos")
        target, args.output = (args.output, None) if to_output else (args.goal, args.output)
        if not to_output and files.is_stream(target):
            notice(f"the proofs cannot be stored in {target}; -o FILE.sos would save them")
            text = None
        elif not _store(text, args.goal, target):
            code = 2
    if args.output and len(results) > 1:
        notice(
            f"error: {args.output} was not written: -o saves one claim to a new file; "
            "write 'by search' after each claim to store its proof"
        )
        args.output, code = None, 2
    verdict = _report_all(results, args, show_proof=text is None)
    if interrupted:
        raise KeyboardInterrupt
    return code or verdict


def _prove_file_at_values(args: argparse.Namespace) -> int:
    from sosproof.search.completion import complete
    from sosproof.search.result import Result

    def answers(values: Values) -> Iterator[tuple[str, Result]]:
        try:
            results, _, interrupted = complete(args.goal, args.degree, args.timeout, values)
        except InputError as error:  # as for an exponent that is negative at one value
            results, interrupted = [("", Result.of_error(error))], False
        if interrupted:
            raise KeyboardInterrupt
        yield from ((name * (len(results) > 1), result) for name, result in results)

    if args.output:
        raise InputError(
            "-o cannot be used with --set on a .sos file, whose proofs stay as written"
        )
    return report_each(combinations(args.set), answers, args)


def _store(text: str, source: str, target: str) -> bool:
    """Write the completed text of the file `source`, and say whether it went to `target`."""
    data = files.encode_like(text, files.read_bytes(source))
    update = files.same_file(source, target)
    if stored := save(lambda path: files.write_atomic(path, data, update), target) == target:
        notice(f"the proofs that were found are stored in {target}")
    return stored


def _report_all(
    results: Sequence[tuple[str, Result]], args: argparse.Namespace, show_proof: bool
) -> int:
    from sosproof.certificate.verdict import greatest_degree

    if len(results) == 1:
        return report(results[0][1], args, show_proof=show_proof)
    worst = worst_of(result for _, result in results)
    if args.json:
        claims = [{"name": name, **result.to_json()} for name, result in results]
        degrees = [result.degree for _, result in results]
        notices = list(dict.fromkeys(text for _, result in results for text in result.notices))
        overall = {"degree": greatest_degree(degrees)} if worst else {}
        print_json(worst.to_json() | overall | {"notices": notices, "claims": claims})
    else:
        for name, result in results:
            report(result, args, name)
    return worst.exit_code
