"""`--set k=1..4`: one answer for each value of a `let`."""

from __future__ import annotations

import argparse
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import product
from math import prod
from typing import TYPE_CHECKING

from sosproof.cli.searching import worst_of
from sosproof.cli.terminal import emit, notice, print_json, table, waiting
from sosproof.errors import InputError

if TYPE_CHECKING:
    from sosproof.search.jobs import Job
    from sosproof.search.result import Result

Values = dict[str, int]
_Row = tuple[Values, str, "Result"]  # the name is that of a claim, where a file has several

_MOST_VALUES = 1_000
_RANGE = re.compile(r"(-?[0-9]{1,9})(?:\.\.(-?[0-9]{1,9}))?")


def add_set_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="k=1..4",
        help="answer once for each value of 'let k', as in k=3, k=1..4 or k=2,4; may be repeated",
    )


def combinations(options: Sequence[str]) -> list[Values]:
    """Each way to give the names their values. With no options there is one, which is empty."""
    ranges: dict[str, list[range]] = {}
    for option in options:
        name, _, text = option.replace(" ", "").partition("=")
        parts = [match for part in text.split(",") if (match := _RANGE.fullmatch(part))]
        if not name.isidentifier() or len(parts) <= text.count(","):
            raise InputError(f"--set takes a name and whole numbers, as in k=1..4, not '{option}'")
        if name in ranges:
            raise InputError(f"--set names '{name}' twice; write its values as {name}=1,3")
        ranges[name] = [range(int(part[1]), int(part[2] or part[1]) + 1) for part in parts]
        if not all(ranges[name]):
            raise InputError(f"'{option}' has an empty range; put the smaller number first")
    if prod(sum(map(len, parts)) for parts in ranges.values()) > _MOST_VALUES:
        raise InputError(f"--set asks for more than {_MOST_VALUES} answers")
    axes = (dict.fromkeys(k for part in parts for k in part) for parts in ranges.values())
    return [dict(zip(ranges, values, strict=True)) for values in product(*axes)]


def report_values(job: Job, choices: Sequence[Values], args: argparse.Namespace) -> int:
    """`report_each` for a job."""
    from sosproof.search.jobs import run_one

    def answer(values: Values) -> list[tuple[str, Result]]:
        return [("", run_one(replace(job, values=values), args.timeout))]

    return report_each(choices, answer, args)


def report_each(
    choices: Sequence[Values],
    answer: Callable[[Values], Iterable[tuple[str, Result]]],
    args: argparse.Namespace,
) -> int:
    """Print a table, or a JSON line for each answer as it comes. Return the exit code."""
    if args.output:
        raise InputError("-o saves one answer, so give --set one value, or leave -o out")
    rows: list[_Row] = []
    try:
        for values in choices:
            with waiting("searching"):
                found = [(values, name, result) for name, result in answer(values)]
            rows += found
            for _, name, result in found if args.json else ():
                print_json({"set": values} | ({"name": name} if name else {}) | result.to_json())
    finally:  # after Ctrl-C, the answers so far are still shown
        for text in dict.fromkeys(text for *_, result in rows for text in result.notices):
            notice(f"notice: {text}")
        if rows and not args.json:
            emit("\n".join(_lines(rows)))
    return worst_of([result for *_, result in rows]).exit_code


def _lines(rows: Sequence[_Row]) -> Iterator[str]:
    from sosproof.render.certificates import show_witness

    records = [
        {name: str(value) for name, value in values.items()}
        | {
            "claim ": name,
            "verdict ": result.verdict,
            "degree ": "" if result.degree is None else str(result.degree),
            "bound ": str(result.to_json().get("bound", "")),
            "remark ": _remark(result, show_witness(result.witness) if result.witness else ""),
        }
        for values, name, result in rows
    ]
    # The space keeps a heading apart from a `let` of the same name.
    keys = [key for key in records[0] if any(record[key] for record in records)]
    yield table(([record[key] for key in keys] for record in records), [*map(str.strip, keys)])
    if conditions := dict.fromkeys(text for *_, result in rows for text in result.assumed):
        yield f"where {', '.join(conditions)}"


def _remark(result: Result, point: str) -> str:
    if result.verdict != "proved":
        return f"it fails at {point}" if point else result.reason or ""
    remarks = ["over the reals"] * (result.degree is None) + ["optimal"] * bool(result.optimal)
    return ", ".join(remarks)
