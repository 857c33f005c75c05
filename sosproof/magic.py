"""The cell magic `%%sos`, which `%load_ext sosproof` registers."""

from __future__ import annotations

from typing import Any

from sosproof.checking import check
from sosproof.errors import InputError


def register(shell: Any) -> None:
    def sos(line: str, cell: str) -> object:
        """Check the cell as a `.sos` file. `%%sos name` also keeps the report under that name."""
        if (name := line.strip()) and not name.isidentifier():
            raise InputError(f"%%sos takes at most a name for its report, not {name!r:.40}")
        report = check(f"{cell}\n")  # the line break marks it as text, and not as a file's name
        if name:
            shell.user_ns[name] = report
        return report

    shell.register_magic_function(sos, "cell")
