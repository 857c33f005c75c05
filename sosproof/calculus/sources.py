"""The lemmas that can be instantiated, and finding those of the library by name."""

from __future__ import annotations

import re
from collections.abc import Mapping
from functools import cache
from numbers import Integral
from pathlib import Path
from typing import NamedTuple

from sosproof.elaborate.problem import Problem
from sosproof.errors import InputError
from sosproof.script import library
from sosproof.script.document import Loader
from sosproof.script.facts import CheckedLemma

_LOADER = Loader()


class Source(NamedTuple):
    """One fact of a lemma, with its `problem` if it is a claim."""

    lemma: CheckedLemma
    member: str
    problem: Problem | None
    exponents: Mapping[str, int] = {}


@cache
def _homes() -> dict[str, Path]:
    paths = sorted(library.directory().glob("*.sos"))
    return {n: p for p in paths for n in re.findall(r"(?m)^lemma (\w+)", p.read_text("utf-8"))}


def shipped(full_name: str, exponents: Mapping[str, int]) -> Source:
    """A lemma of the library. Only its own file and that file's imports are checked."""
    name, _, member = full_name.partition(".")
    if name not in _homes():
        raise InputError(f"the library has no lemma '{name}'; it has {', '.join(sorted(_homes()))}")
    document = _LOADER.file(_homes()[name])
    lemma = document.lemmas[name]
    claims = {c.name: c.problem for c in document.claims if c.name.partition(".")[0] == name}
    if member not in lemma.facts:
        raise InputError(f"name one of the facts of {name}: {', '.join(claims)}")
    for key, value in exponents.items():
        if key not in lemma.exponents or not isinstance(value, Integral):
            known = ", ".join(lemma.exponents) or "none"
            raise InputError(f"{key}={value} is no whole exponent of {name}, which has {known}")
    problem = claims.get(full_name) if member else next(iter(claims.values()), None)
    whole = {key: int(k) for key, k in exponents.items()}
    if whole and lemma.at_exponents:
        lemma = lemma.at_exponents(whole)
    return Source(lemma, member, problem, whole)
