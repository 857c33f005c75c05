"""The paper's robust estimators of a mean and a covariance."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from sosproof.robust.api import estimate
    from sosproof.robust.datafile import read_table
    from sosproof.robust.estimator import EstimateWarning, SoSCovariance
    from sosproof.robust.result import Estimate

__all__ = ["Estimate", "EstimateWarning", "SoSCovariance", "estimate", "read_table"]

# Names load on first use, since scikit-learn alone takes a second to import.
_HOMES = {
    "Estimate": "result",
    "EstimateWarning": "estimator",
    "SoSCovariance": "estimator",
    "estimate": "api",
    "read_table": "datafile",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
