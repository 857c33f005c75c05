"""Derived rules. They only call the kernel, so they need no trust, and they need no solver."""

from sosproof.kernel.rules import postorder
from sosproof.tactics.closing import Leftover, close
from sosproof.tactics.derived import (
    added,
    positive_size,
    power,
    product,
    scale,
    total,
    weighted_squares,
)
from sosproof.tactics.rewriting import Rewriter
from sosproof.tactics.substitution import Substitution

__all__ = [
    "Leftover",
    "Rewriter",
    "Substitution",
    "added",
    "close",
    "positive_size",
    "postorder",
    "power",
    "product",
    "scale",
    "total",
    "weighted_squares",
]
