"""`sosproof batch`."""

from __future__ import annotations

import argparse
import json
import re
import sys
import unicodedata
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING

from sosproof.cli.searching import add_search_options
from sosproof.cli.terminal import is_terminal, notice, print_json, progress, save
from sosproof.errors import InputError
from sosproof.runtime.arguments import require_degree
from sosproof.runtime.files import read_text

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
    from sosproof.elaborate.problem import KEYS, Problem
    from sosproof.search.jobs import Job

    fields: dict[str, object] = {}
    try:
        data = jsontext.loads(text, keys=KEYS)
        fields = data if isinstance(data, dict) else {}
        limit = fields.get("degree_limit")
        job = Job(Problem.from_json(data), degree if limit is None else limit)
    except InputError as error:
        job = Job(InputError(error.message, number, error.column or 1))
    return number if (label := fields.get("id")) is None or not _is_json(label) else label, job


def _is_json(value: object) -> bool:
    """Python reads NaN and Infinity, but other readers of our output would not."""
    try:
        json.dumps(value, allow_nan=False)
    except (ValueError, RecursionError):
        return False
    return True


def _file_name(label: object, used: set[str]) -> str:
    """A name that stays inside the folder and apart from the others, whatever the id holds."""
    # Marks are kept with the letters, since many scripts write their vowels with them.
    kept = (
        c if c in "_.-" or unicodedata.category(c)[0] in "LMN" else "/"
        for c in unicodedata.normalize("NFC", str(label))
    )
    stem = re.sub("/+", "_", "".join(kept))[:100].encode()[:200].decode(errors="ignore")
    name = stem = stem.strip(".-") or "problem"
    copy = 1
    while name.casefold() in used:
        copy += 1
        name = f"{stem}-{copy}"
    used.add(name.casefold())
    return f"{name}.json"


def run(args: argparse.Namespace) -> int:
    from sosproof.search import jobs

    text = read_text("/dev/stdin" if args.file == "-" else args.file)
    if text.lstrip().startswith("["):
        raise InputError(f"{args.file} holds a JSON list; write one problem on each line instead")
    degree = require_degree(args.degree)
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
            if saved := save(result.save, path := str(Path(args.out, name))):
                answer["certificate"] = saved
            code = code if saved == path else 2
        for text in result.notices:
            notice(f"notice: {label}: {text}")
        print_json(answer)
        counts[result.verdict] += 1
    if is_terminal(sys.stderr) or not lines:
        notice(", ".join(f"{n} {verdict}" for verdict, n in counts.most_common()) or "no problems")
    return code
