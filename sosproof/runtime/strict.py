"""Strict mode, in which a method that fails raises its error instead of giving way to the next.

Tests switch it on with SOSPROOF_STRICT=1. Worker processes inherit the environment.
"""

from __future__ import annotations

import os


def is_strict() -> bool:
    return os.environ.get("SOSPROOF_STRICT", "0") not in ("", "0")
