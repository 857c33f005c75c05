"""`sosproof batch`."""

from __future__ import annotations

import argparse
import math
import re
import sys
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING

from sosproof.cli.searching import add_search_options
from sosproof.cli.terminal import notice, print_json, progress
from sosproof.errors import InputError
from sosproof.runtime.files import decode, read_text

if TYPE_CHECKING:
    from sosproof.search.jobs import Job

SUMMARY = "answer each problem in a JSON Lines file"
EXAMPLES = """\
sosproof batch problems.jsonl --timeout 10 --jobs 2 --out certificates

A line reads: {"id": "am-gm", "given": ["x >= 0"], "goal": "x^3 + 2 >= 3*x"}"""


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", metavar="FILE.jsonl", help="one problem a line; - is standard input"
    )
    add_search_options(parser)
    parser.add_argument(
        "--jobs", type=int, default=1, metavar="J", help="problems at a time (default: 1)"
    )
    parser.add_argument(
        "--scheduler", metavar="ADDRESS", help="run on the Dask cluster at this address"
    )
    parser.add_argument("--out", metavar="DIR", help="save each certificate in this folder")


def _read(text: str, number: int, degree: int | None) -> tuple[object, Job]:
    """A line's id, which is its number if it has none, and its job."""
    from sosproof.certificate import jsontext
    from sosproof.elaborate.problem import Problem
    from sosproof.search.jobs import Job

    fields: dict[str, object] = {}
    try:
        data = jsontext.loads(text)
        fields = data if isinstance(data, dict) else {}
        limit = fields.get("degree_limit")
        job = Job(Problem.from_json(data), degree if limit is None else limit)
    except InputError as error:
        job = Job(InputError(error.message, number, error.column or 1))
    label = fields.get("id")
    is_missing = label is None or (isinstance(label, float) and not math.isfinite(label))
    return number if is_missing else label, job


def _file_name(label: object, used: set[str]) -> str:
    """A name that stays inside the folder and apart from the others, whatever the id holds."""
    stem = re.sub(r"[^A-Za-z0-9_.-]+", "_", str(label))[:100].strip(".-") or "problem"
    name, copy = stem, 1
    while name.lower() in used:
        copy += 1
        name = f"{stem}-{copy}"
    used.add(name.lower())
    return f"{name}.json"


def run(args: argparse.Namespace) -> int:
    from sosproof.search import jobs

    text = decode(sys.stdin.buffer.read()) if args.file == "-" else read_text(args.file)
    if text.lstrip().startswith("["):
        raise InputError(f"{args.file} holds a JSON list; write one problem on each line instead")
    degree = jobs.require_degree(args.degree)
    lines = [_read(line, k, degree) for k, line in enumerate(text.split("\n"), 1) if line.strip()]
    used: set[str] = set()
    labels = {id(job): (label, _file_name(label, used)) for label, job in lines}
    if args.out:
        try:
            Path(args.out).mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot make the folder {args.out}: {error.strerror}") from None
    counts, code = Counter[str](), 0
    results = jobs.run([job for _, job in lines], args.timeout, args.jobs, args.scheduler)
    for job, result in progress(results, len(lines), "problems"):
        label, name = labels[id(job)]
        answer = {"id": label, **result.to_json()}
        if args.out and result.data is not None:
            try:
                result.save(path := str(Path(args.out, name)))
                answer["certificate"] = path
            except InputError as error:
                notice(f"error: {error}")
                code = 2
        print_json(answer)
        counts[result.verdict] += 1
    if sys.stderr.isatty() or not lines:
        notice(", ".join(f"{n} {verdict}" for verdict, n in counts.most_common()) or "no problems")
    return code
