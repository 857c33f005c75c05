"""The ledger of the paper's claims: their wording, place, dependencies and expected status."""

from __future__ import annotations

import re
import tomllib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from sosproof.errors import InputError
from sosproof.paper.evidence import ClaimStatus
from sosproof.runtime.files import read_text

TITLE = (
    "Polynomial-Time Sum-of-Squares Can Robustly Estimate Mean and Covariance of Gaussians "
    "Optimally"
)
AUTHORS = "Kothari, Manohar and Zhang"
FURTHER = "Explicit constants and further claims"

_ID = re.compile(r"^[ \t]*@id[ \t]+(\S+)", re.MULTILINE)
_ERRATA = re.compile(r"@id[ \t]+(\S+)(?:\s+@.*)*?\s+@erratum(.*)")
_SYMBOL = re.compile(r"(?:\\[A-Za-z]+|[A-Za-z])(?:_0|')?")


@dataclass(frozen=True)
class LedgerEntry:
    """One claim. Its text is prose with LaTeX between dollar signs.

    `printed` is False for a repair or an addition. One that is known from a `.sos` file alone has
    no `expected` status, since there the proof or counterexample is the record. `differs` says
    where the statement that is checked departs from the printed one.

    `rests_on` has the claims that its proof `cites`, which the kernel checked, and those that were
    only typed. It is proved as an implication from the claims that it `assumes`.
    """

    id: str
    section: str = FURTHER
    where: str = ""
    title: str = ""
    says: str = ""
    differs: str = ""
    note: str = ""
    expected: ClaimStatus | None = None
    printed: bool = True
    repair: str = ""
    rests_on: tuple[str, ...] = ()
    cites: tuple[str, ...] = ()
    assumes: tuple[str, ...] = ()
    errata: tuple[str, ...] = ()
    checks: tuple[str, ...] = ()  # module.name within sosproof.paper.checks

    @property
    def named(self) -> list[str]:
        """Every claim that must be checked with it."""
        return [key for key in (self.repair, *self.rests_on, *self.assumes) if key]


@dataclass(frozen=True)
class Erratum:
    id: str
    title: str
    problem: str
    repair: str


@dataclass(frozen=True)
class Notation:
    """What some symbols mean, in the sections that start with one of `within`."""

    means: str
    symbols: Sequence[str]
    within: Sequence[str] = ("",)


@dataclass(frozen=True)
class Ledger:
    """`sources` has the `.sos` files that speak of each id, found without checking them."""

    entries: Mapping[str, LedgerEntry]
    sources: Mapping[str, list[Path]]
    errata: Mapping[str, Erratum]
    notation: tuple[Notation, ...]
    theorems: Mapping[str, Sequence[str]]  # by name, the ids that may speak for it, best first

    @staticmethod
    def read(directory: Path) -> Ledger:
        entries, sources = {}, dict[str, list[Path]]()
        for path in sorted(directory.glob("ledger/*.toml")):
            rows = _table(path)
            section = rows.pop("section")
            for key, row in rows.items():
                fields = {k: tuple(v) if isinstance(v, list) else v for k, v in row.items()}
                entries[key] = LedgerEntry(key, **{"section": section} | fields)  # type: ignore[arg-type]
        if not entries:
            raise InputError(f"the paper's ledger is missing from {directory}; reinstall sosproof")
        for path in sorted(directory.glob("*.sos")):
            for key in dict.fromkeys(_ID.findall(read_text(path))):
                sources.setdefault(key, []).append(path)
                entries.setdefault(key, LedgerEntry(key, printed=False))
        guide = _table(directory / "guide.toml")
        errata = {key: Erratum(key, **row) for key, row in guide.get("errata", {}).items()}
        notation = tuple(Notation(**row) for row in guide.get("notation", ()))
        return Ledger(entries, sources, errata, notation, guide.get("theorems", {}))

    def explain_symbols(self, entry: LedgerEntry) -> list[str]:
        """The definitions of the symbols in a claim."""
        used = set(_SYMBOL.findall(" ".join(entry.says.split("$")[1::2])))
        return [
            item.means
            for item in self.notation
            if used.intersection(item.symbols) and entry.section.startswith(tuple(item.within))
        ]

    def require(self, ids: Iterable[str]) -> None:
        """Raise InputError, with near matches, for an id that is not here."""
        for key in ids:
            if key not in self.entries:
                near = ", ".join(self._near(key.strip().lower().replace("_", "-"))[:6])
                hint = f"did you mean {near}? " if near else ""
                raise InputError(f"there is no claim {key!r}; {hint}'sosproof paper' lists them")

    def _near(self, word: str) -> list[str]:
        """Ids spelled like `word`, and claims whose id, place, title or errata have it."""
        if not word:
            return []
        texts = map(read_text, sorted({path for paths in self.sources.values() for path in paths}))
        place = re.compile(rf"(?<![\w.]){re.escape(word)}(?![\w.])", re.IGNORECASE)
        entries = self.entries.values()
        found = (
            *get_close_matches(word, self.entries, 3, 0.85),
            *(e.id for e in entries if place.search(" ".join((e.where, *e.errata)))),
            *(key for text in texts for key, ids in _ERRATA.findall(text) if place.search(ids)),
            *(e.id for e in entries if word in e.id or place.search(e.title)),
        )
        return list(dict.fromkeys(found)) or get_close_matches(word, self.entries, 4)


def _table(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: {error}") from None
