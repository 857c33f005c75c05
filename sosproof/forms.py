"""The two kinds of statement for which SymPy has no object. Both `prove` and `pseudo` read them."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class PSD:
    """A symmetric matrix is positive semidefinite. `PSD(A - B)` is the Loewner order."""

    matrix: object


@dataclass(frozen=True)
class ForEvery:
    """A relation holds for every value of `variables` that meets the conditions `given`.

    A polynomial inequality with >= or <= and no conditions must have an SoS proof in `variables`,
    which is `sos v:` in text. Anything else, or anything with `sos=False`, is `forall v:`.
    """

    variables: object
    relation: object
    given: object = ()
    sos: bool = True


def several(values: object) -> list[object]:
    """A collection as a list, and anything else as a list of one."""
    if isinstance(values, Iterable) and not isinstance(values, str):
        return list(values)
    return [values]
