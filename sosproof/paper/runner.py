"""Running the checks of some claims, and of all the claims that they depend on."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from importlib import import_module
from inspect import signature
from pathlib import Path
from pkgutil import iter_modules
from typing import Any, cast

from sosproof.errors import InputError, SolverError, SosproofError
from sosproof.paper import checks
from sosproof.paper.evidence import SEVERITIES, Evidence
from sosproof.paper.exact import ClaimEvidence, file_evidence
from sosproof.paper.ledger import Ledger, LedgerEntry, locate
from sosproof.paper.review import Review, assign_statuses, reachable
from sosproof.runtime import workers
from sosproof.script.document import Loader

Task = Path | str  # a `.sos` file, or the name of a check
TaskResult = list[ClaimEvidence] | Evidence
Progress = Callable[[Iterator[Any], int], Iterable[Any]]

_TASK_SECONDS = 300  # far more than any takes; it stops a solver that hangs
_MOST_JOBS = 4  # each worker pays again for imports and shared lemmas


def check_paper(
    ids: Sequence[str] = (),
    *,
    directory: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
) -> Review:
    """Check the claims with these `ids`, by default all, and everything that they rest on.

    `directory` holds the `.sos` files and any ledger, or is the name of a shipped folder.
    `progress` wraps the stream of finished checks, and is told how many there will be.
    """
    ledger = Ledger.read(locate(directory))
    asked = list(dict.fromkeys([ids] if isinstance(ids, str) else ids))
    ledger.require(asked)
    outcomes: dict[Task, TaskResult] = {}
    perform = partial(_perform, loader=Loader())
    # What a proof cites is known only once it is checked, so there may be several rounds.
    while True:
        entries = _needed(asked or ledger.entries, ledger, outcomes)
        tasks = _schedule(t for key in entries for t in _tasks(key, ledger) if t not in outcomes)
        if not tasks:
            break
        done = workers.run_all(perform, tasks, _jobs(), _TASK_SECONDS)
        for task, outcome in progress(done, len(tasks)) if progress else done:
            if isinstance(outcome, workers.Failure):
                # This says nothing about the claim, so it must not read as a failed check.
                raise SolverError(f"the check {task} did not finish: {outcome.reason}")
            outcomes[task] = outcome
    evidence = {key: [e.evidence for e in _evidence_for(key, ledger, outcomes)] for key in entries}
    findings = assign_statuses(_in_order(entries), evidence)
    return Review(tuple(findings[key] for key in asked or findings), findings, ledger)


def _perform(task: Task, loader: Loader) -> TaskResult:
    try:
        if isinstance(task, Path):
            return file_evidence(task, loader)
        module, _, name = task.partition(".")
        return _check(module, name)()
    except (SosproofError, ArithmeticError, ValueError) as error:
        return Evidence("failed", str(error))


def _check(module: str, name: str) -> Callable[[], Evidence]:
    """A ledger may come from anyone, so it can name nothing but a check."""
    if module in {found.name for found in iter_modules(checks.__path__)}:
        check = getattr(import_module(f"{checks.__name__}.{module}"), name, None)
        if callable(check) and signature(check).return_annotation == "Evidence":
            return cast("Callable[[], Evidence]", check)
    raise InputError(f"there is no check {module}.{name}")


def _jobs() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, _MOST_JOBS)


def _tasks(key: str, ledger: Ledger) -> list[Task]:
    return [*ledger.sources.get(key, ()), *ledger.entries[key].checks]


def _schedule(tasks: Iterable[Task]) -> list[Task]:
    """Each task once, with the many short simulations last to even out the workers' loads."""
    return sorted(set(tasks), key=lambda task: (str(task).startswith("gaussian."), str(task)))


def _evidence_for(
    key: str, ledger: Ledger, outcomes: Mapping[Task, TaskResult]
) -> Iterator[ClaimEvidence]:
    for task in _tasks(key, ledger):
        outcome = outcomes.get(task, [])
        if isinstance(outcome, Evidence):
            yield ClaimEvidence(key, outcome, {})
        else:
            yield from (item for item in outcome if item.id == key)


def _needed(
    asked: Iterable[str], ledger: Ledger, outcomes: Mapping[Task, TaskResult]
) -> dict[str, LedgerEntry]:
    """The entries that `asked` lead to, as far as the `outcomes` so far tell."""
    entries = {
        key: _annotated(entry, list(_evidence_for(key, ledger, outcomes)))
        for key, entry in ledger.entries.items()
    }

    def onward(key: str) -> list[str]:
        return [other for other in entries[key].named if other in entries]

    needed = set(reachable(asked, onward))
    return {key: entry for key, entry in entries.items() if key in needed}


def _annotated(entry: LedgerEntry, found: Sequence[ClaimEvidence]) -> LedgerEntry:
    """The entry, completed by the notes in the `.sos` files."""

    def first(note: str) -> str:
        return next((e.notes[note] for e in found if note in e.notes), "")

    def words(note: str) -> list[str]:
        return " ".join(e.notes.get(note, "") for e in found).replace(",", " ").split()

    def others(*keys: str) -> tuple[str, ...]:
        return tuple(key for key in dict.fromkeys(keys) if key != entry.id)

    if (severity := first("severity")) and severity not in SEVERITIES:
        raise InputError(f"{entry.id}: @severity is gap, slip or misprint, not '{severity}'")
    cites = others(*(key for e in found for key in e.cites))
    assumes = others(*entry.assumes, *words("assumes"))
    typed = (key for key in (*entry.rests_on, *words("rests-on")) if key not in assumes)
    return replace(
        entry,
        title=entry.title or first("title"),
        where=entry.where or first("where"),
        says=entry.says or first("says"),
        differs=entry.differs or first("differs"),
        repair=entry.repair or first("repair"),
        severity=entry.severity or next((s for s in SEVERITIES if s == severity), None),
        repeats=entry.repeats or first("repeats"),
        rests_on=others(*typed, *cites),
        cites=cites,
        assumes=assumes,
        errata=tuple(dict.fromkeys((*entry.errata, *words("erratum")))),
    )


def _in_order(entries: Mapping[str, LedgerEntry]) -> dict[str, LedgerEntry]:
    """The paper's order, with each repair right after the first claim that it repairs."""
    ordered: dict[str, LedgerEntry] = {}
    for key, entry in entries.items():
        ordered.setdefault(key, entry)
        repair = entries.get(entry.repair)
        if repair and not repair.printed:
            moved = replace(repair, section=ordered[key].section, where=repair.where or entry.where)
            ordered.setdefault(repair.id, moved)
    return ordered
