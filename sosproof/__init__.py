"""Exact sum-of-squares proofs for every n and d.

The names below are imported on first use, so that checking a certificate loads no solver.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING

from sosproof.errors import InputError, LimitError, ProofError, SolverError, SosproofError

if TYPE_CHECKING:
    from sosproof.calculus.verification import verify
    from sosproof.checking import Report, check
    from sosproof.forms import PSD, ForEvery
    from sosproof.search.api import bound, prove
    from sosproof.search.result import Result
    from sosproof.symbolic.matrices import AsMatrix

__version__ = "0.1.0"
__all__ = [
    "PSD",
    "AsMatrix",
    "ForEvery",
    "InputError",
    "LimitError",
    "ProofError",
    "Report",
    "Result",
    "SolverError",
    "SosproofError",
    "bound",
    "check",
    "prove",
    "verify",
]

_HOMES = {
    "PSD": "forms",
    "ForEvery": "forms",
    "AsMatrix": "symbolic.matrices",
    "Report": "checking",
    "check": "checking",
    "Result": "search.result",
    "bound": "search.api",
    "prove": "search.api",
    "verify": "calculus.verification",
}
_PUBLIC_MODULES = (
    "calculus",
    "export",
    "limits",
    "paper",
    "programming",
    "pseudo",
    "robust",
    "strategies",
    "testing",
)

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name in _HOMES:
            return getattr(import_module(f"sosproof.{_HOMES[name]}"), name)
        if name in _PUBLIC_MODULES:
            return import_module(f"sosproof.{name}")
        raise AttributeError(f"module 'sosproof' has no attribute {name!r}")


def load_ipython_extension(shell: object) -> None:
    """`%load_ext sosproof` calls this."""
    import_module("sosproof.magic").register(shell)


def __dir__() -> list[str]:
    return sorted([*__all__, *_PUBLIC_MODULES])
