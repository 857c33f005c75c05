"""The ledger of a paper's claims: their wording, place, dependencies and expected status."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from difflib import get_close_matches
from pathlib import Path

from sosproof.errors import InputError
from sosproof.paper.evidence import ClaimStatus, Severity
from sosproof.paper.tables import read_table, record
from sosproof.runtime.files import read_text
from sosproof.script import library

FURTHER = "Explicit constants and further claims"

_ID = re.compile(r"^[ \t]*@id[ \t]+(\S+)", re.MULTILINE)
_ERRATA = re.compile(r"@id[ \t]+(\S+)(?:\s+@.*)*?\s+@erratum(.*)")
_SYMBOL = re.compile(r"(?:\\[A-Za-z]+|[A-Za-z])(?:_0|')?")
_ABBREVIATIONS = {"§": "Section ", "App. ": "Appendix ", "Prop. ": "Proposition "}


@dataclass(frozen=True)
class LedgerEntry:
    """One claim. Its text is prose with LaTeX between dollar signs.

    `printed` is False for a repair or an addition. One that is known from a `.sos` file alone has
    no `expected` status, since there the proof or counterexample is the record. `differs` says
    where the statement that is checked departs from the printed one.

    `rests_on` has the claims that its proof `cites`, which the kernel checked, and those that were
    only typed. It is proved as an implication from the claims that it `assumes`. A refuted claim
    has a `severity`, or `repeats` the defect of another claim.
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
    severity: Severity | None = None
    repeats: str = ""
    rests_on: tuple[str, ...] = ()
    cites: tuple[str, ...] = ()
    assumes: tuple[str, ...] = ()
    errata: tuple[str, ...] = ()
    checks: tuple[str, ...] = ()  # module.name within sosproof.paper.checks

    @property
    def named(self) -> list[str]:
        """Every claim that must be checked with it."""
        return [key for key in (self.repair, self.repeats, *self.rests_on, *self.assumes) if key]

    @property
    def places(self) -> str:
        """Each name of its place in full, for a search: Proposition A.1 is in Appendix A."""
        where = self.where
        for short, full in _ABBREVIATIONS.items():
            where = where.replace(short, full)
        appendices = (f"Appendix {found}" for found in re.findall(r"\b[A-Z]\.\d+", where))
        return "; ".join((where, *appendices, self.section.partition(":")[0], *self.errata))


@dataclass(frozen=True)
class Erratum:
    """`note` has the paragraphs of a repair that needs more than a sentence."""

    id: str
    title: str
    problem: str = ""
    repair: str = ""
    note: tuple[str, ...] = ()


@dataclass(frozen=True)
class Notation:
    """What some symbols mean, in the sections that start with one of `within`."""

    means: str
    symbols: tuple[str, ...]
    within: tuple[str, ...] = ("",)


@dataclass(frozen=True)
class Guide:
    """`guide.toml`. `theorems` has, by name, the ids that may speak for each, best first."""

    title: str
    authors: str = ""
    caveat: str = ""
    main: tuple[str, ...] = ()
    theorems: dict[str, tuple[str, ...]] = field(default_factory=dict)
    notation: tuple[Notation, ...] = ()
    errata: dict[str, Erratum] = field(default_factory=dict)


@dataclass(frozen=True)
class Ledger:
    """`sources` has the `.sos` files that speak of each id, found without checking them."""

    entries: Mapping[str, LedgerEntry]
    sources: Mapping[str, list[Path]]
    guide: Guide

    @staticmethod
    def read(directory: Path) -> Ledger:
        """Without a ledger, every claim counts as printed, and each file is a section."""
        entries, sources = dict[str, LedgerEntry](), dict[str, list[Path]]()
        for path in sorted(directory.glob("ledger/*.toml")):
            for entry in _entries(path):
                if entries.setdefault(entry.id, entry) is not entry:
                    raise InputError(f"{path}: the id {entry.id} is already in the ledger")
        has_ledger = bool(entries)
        for path in sorted(directory.glob("*.sos")):
            for key in dict.fromkeys(_ID.findall(read_text(path))):
                sources.setdefault(key, []).append(path)
                section = FURTHER if has_ledger else path.name
                entries.setdefault(key, LedgerEntry(key, section, printed=not has_ledger))
        if not entries:
            raise InputError(
                f"there are no claims in {directory}: the ledger is missing, and no .sos file has "
                "a line such as '@id lemma-1' above a prove"
            )
        path = directory / "guide.toml"
        table = {"title": directory.resolve().name} | (read_table(path) if path.exists() else {})
        guide = record(Guide, table, str(path))
        absent = [[key] for key in guide.main if key not in entries]
        absent += [
            [*keys, name] for name, keys in guide.theorems.items() if not entries.keys() & keys
        ]
        if absent:
            raise InputError(f"{path}: there is no claim {absent[0][0]}, which it names")
        return Ledger(entries, sources, guide)

    def explain_symbols(self, text: str, section: str) -> list[str]:
        """The definitions of the symbols in some prose."""
        used = set(_SYMBOL.findall(" ".join(text.split("$")[1::2])))
        return [
            item.means
            for item in self.guide.notation
            if used.intersection(item.symbols) and section.startswith(item.within)
        ]

    def require(self, ids: Iterable[str]) -> None:
        """Raise InputError, with near matches, for an id that is not here."""
        for key in ids:
            if key not in self.entries:
                near = ", ".join(self._near(key.strip().lower().replace("_", "-"))[:6])
                hint = f"did you mean {near}? " if near else ""
                raise InputError(f"there is no claim {key!r}; {hint}--all lists them")

    def _near(self, word: str) -> list[str]:
        """Ids spelled like `word`, and claims whose id, place, title or errata have it."""
        if not word:
            return []
        texts = map(read_text, sorted({path for paths in self.sources.values() for path in paths}))
        place = re.compile(rf"(?<![\w.]){re.escape(word)}(?![\w.])", re.IGNORECASE)
        entries = self.entries.values()
        found = (
            *get_close_matches(word, self.entries, 3, 0.85),
            *(e.id for e in entries if place.search(f"{e.where}; {e.places}")),
            *(key for text in texts for key, ids in _ERRATA.findall(text) if place.search(ids)),
            *(e.id for e in entries if word in e.id or place.search(e.title)),
        )
        return list(dict.fromkeys(found)) or get_close_matches(word, self.entries, 4)


def locate(folder: str | os.PathLike[str] | None) -> Path:
    """A directory, or else the shipped folder of that name. The default is the paper's."""
    if folder is not None and os.path.isdir(folder):
        return Path(folder)
    shipped = {path.name: path for path in library.directory().iterdir() if path.is_dir()}
    name = "paper" if folder is None else os.fspath(folder)
    if name not in shipped:
        names = ", ".join(sorted(shipped)) or "missing; reinstall sosproof"
        raise InputError(f"'{name}' is not a folder; the shipped folders are: {names}")
    return shipped[name]


def _entries(path: Path) -> Iterator[LedgerEntry]:
    rows = read_table(path)
    section = rows.pop("section", path.stem)
    for key, row in rows.items():
        if not isinstance(row, dict):
            raise InputError(
                f"{path}: '{key}' must stand in the table of a claim, such as [lemma-1]"
            )
        entry = record(LedgerEntry, {"section": section, **row, "id": key}, f"{path}: [{key}]")
        if entry.cites:
            raise InputError(f"{path}: [{key}]: only a proof can cite a claim; write rests_on")
        yield entry
