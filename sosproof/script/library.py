"""Where the `.sos` files that ship with sosproof are."""

from __future__ import annotations

from pathlib import Path


def directory() -> Path:
    """Inside the package when installed from a wheel, and beside it in a checkout."""
    package = Path(__file__).resolve().parent.parent
    inside = package / "certificates"
    return inside if inside.is_dir() else package.parent / "certificates"
