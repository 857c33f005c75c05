"""Each claim's status: the weakest among its own checks and the claims that it depends on."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from sosproof.paper.evidence import (
    MEANINGS,
    SEVERITIES,
    ClaimStatus,
    Evidence,
    Severity,
    describe,
    weakness,
)
from sosproof.paper.ledger import Erratum, Ledger, LedgerEntry


@dataclass(frozen=True)
class Finding:
    """A claim and its status. `reason` says why, where its own evidence does not.

    `assumes` has its own assumptions, and those of every claim that it depends on.
    """

    entry: LedgerEntry
    status: ClaimStatus
    evidence: tuple[Evidence, ...]
    reason: str = ""
    assumes: tuple[str, ...] = ()
    severity: Severity | None = None

    @property
    def id(self) -> str:
        return self.entry.id

    @property
    def standing(self) -> str:
        """Its status, with any assumptions."""
        return f"{self.status}, assuming {', '.join(self.assumes)}" if self.assumes else self.status

    @property
    def degree(self) -> int | None:
        """The highest degree among its proofs; None with no proof, or one over the reals."""
        degrees = [e.proof.degree for e in self.evidence if e.proof and e.status == "proved"]
        return None if None in degrees else max((d or 0 for d in degrees), default=None)

    @property
    def summary(self) -> str:
        """The evidence in a few words."""
        if self.status == "refuted":
            return f"repair: {self.entry.repair}"
        if self.reason or not self.evidence:
            return self.reason
        if self.status == "proved":
            how = describe([e.proof for e in self.evidence if e.proof])
            return f"{how}, assuming {', '.join(self.assumes)}" if self.assumes else how

        def rank(evidence: Evidence) -> tuple[int, float]:
            found = evidence.measurement
            return weakness(evidence.status), found.constant if found else 0

        return max(self.evidence, key=rank).summary

    def to_json(self) -> dict[str, Any]:
        entry = self.entry
        return {
            "id": self.id,
            "status": self.status,
            "summary": self.summary,
            "title": entry.title,
            "section": entry.section,
            "where": entry.where,
            "printed": entry.printed,
            "statement": entry.says,
            "differs": entry.differs,
            "note": entry.note,
            "degree": self.degree,
            "repair": entry.repair or None,
            "severity": self.severity,
            "repeats": entry.repeats or None,
            "rests_on": list(entry.rests_on),
            "cites": list(entry.cites),
            "assumes": list(self.assumes),
            "errata": list(entry.errata),
            "evidence": [evidence.to_json() for evidence in self.evidence],
        }


@dataclass(frozen=True)
class Review:
    """The `claims` that were asked for. `findings` also has those that they rest on.

    It is true if nothing failed.
    """

    claims: tuple[Finding, ...]
    findings: Mapping[str, Finding]
    ledger: Ledger

    def __bool__(self) -> bool:
        return all(finding.status != "failed" for finding in self.findings.values())

    @property
    def verdict(self) -> str:
        statuses = [finding.status for finding in self.findings.values()]
        if failed := statuses.count("failed"):
            return f"{failed} of {len(statuses)} claims failed."
        return "All checks passed."

    def counts(self, printed: bool) -> dict[ClaimStatus, int]:
        """How many of the paper's own claims, or else of the others, have each status."""
        found = Counter(c.status for c in self.claims if c.entry.printed == printed)
        return {status: found[status] for status in MEANINGS}

    def defects(self) -> dict[Severity | None, list[Finding]]:
        """By severity, one refuted claim for each defect. Those with no grade are under None."""
        first = [f for f in self.findings.values() if f.status == "refuted" and not f.entry.repeats]
        return {grade: [f for f in first if f.severity == grade] for grade in (*SEVERITIES, None)}

    def errata(self) -> list[tuple[Erratum, list[Finding]]]:
        """The errata that bear on these findings, each with the claims that it bears on."""
        findings = self.findings.values()
        pairs = (
            (erratum, [finding for finding in findings if key in finding.entry.errata])
            for key, erratum in self.ledger.guide.errata.items()
        )
        return [pair for pair in pairs if pair[1]]

    def to_json(self) -> dict[str, Any]:
        asked = {claim.id for claim in self.claims}
        return {
            "claims": [claim.to_json() for claim in self.claims],
            "supporting": [f.to_json() for f in self.findings.values() if f.id not in asked],
            "summary": {"printed": self.counts(True), "added": self.counts(False)},
            "defects": {
                grade or "ungraded": [claim.id for claim in claims]
                for grade, claims in self.defects().items()
            },
        }


def reachable(start: Iterable[str], onward: Callable[[str], Iterable[str]]) -> list[str]:
    """`start` and all that follows from it, nearest first."""
    found = list(dict.fromkeys(start))
    for key in found:
        found += [other for other in dict.fromkeys(onward(key)) if other not in found]
    return found


def assign_statuses(
    entries: Mapping[str, LedgerEntry], evidence: Mapping[str, Sequence[Evidence]]
) -> dict[str, Finding]:
    """Give each entry the weakest status of its evidence and of all that it rests on."""
    own = {
        key: _own_status(entry, evidence.get(key, ()), entries) for key, entry in entries.items()
    }
    own = {key: replace(finding, assumes=_assumptions(key, own)) for key, finding in own.items()}
    # A claim that differs from its record fails, and then so does whatever rests on it.
    for key in entries:
        found, expected = _with_dependencies(key, own), entries[key].expected
        if expected and found.status not in (expected, "failed"):
            reason = f"recorded as {expected}, but came out {found.status}"
            own[key] = replace(found, status="failed", reason=reason)
    found_all = {key: _with_dependencies(key, own) for key in entries}
    return {key: _with_assumptions(finding, found_all) for key, finding in found_all.items()}


def _own_status(
    entry: LedgerEntry, evidence: Sequence[Evidence], known: Mapping[str, LedgerEntry]
) -> Finding:
    """The status from a claim's own evidence."""
    statuses = [item.status for item in evidence]
    status: ClaimStatus = max(statuses, key=weakness) if statuses else "cited"
    if status != "failed" and "refuted" in statuses:
        status = "refuted"
    fault = ""
    if not evidence and entry.expected != "cited":
        fault = "nothing checks this claim"
    elif unknown := [key for key in entry.named if key not in known]:
        fault = f"there is no claim {unknown[0]}, which it names"
    elif status == "refuted" and not entry.repair:
        fault = "it is refuted, and names no repair"
    elif entry.repeats and known[entry.repeats].repeats:
        fault = f"it repeats {entry.repeats}, which is itself a repeat"
    if fault:
        return Finding(entry, "failed", tuple(evidence), fault)
    severity = known.get(entry.repeats, entry).severity if status == "refuted" else None
    return Finding(entry, status, tuple(evidence), severity=severity)


def _assumptions(key: str, own: Mapping[str, Finding]) -> tuple[str, ...]:
    """A counterexample assumes nothing, though its repair may."""

    def onward(key: str) -> list[str]:
        entry = own[key].entry
        keys = [entry.repair] if own[key].status == "refuted" else entry.rests_on + entry.assumes
        return [other for other in keys if other in own]

    below = [] if own[key].status == "refuted" else reachable([key], onward)
    found = {other for k in below for other in own[k].entry.assumes}
    return tuple(other for other in own if other in found and other != key)


def _with_assumptions(finding: Finding, found: Mapping[str, Finding]) -> Finding:
    """An assumption does not weaken a status, but nothing stands on one that is false."""
    for other in (found[key] for key in finding.assumes):
        if other.status in ("refuted", "failed") and finding.status != "failed":
            reason = f"it assumes {other.id}, which is {other.status}"
            return replace(finding, status="failed", reason=reason)
    return finding


def _with_dependencies(key: str, own: Mapping[str, Finding]) -> Finding:
    def dependencies(key: str) -> list[str]:
        """A refuted claim supports nothing: its repair stands in for it."""
        entry = own[key].entry
        keys = [entry.repair] if own[key].status == "refuted" else entry.rests_on
        return [other for other in keys if other in own]

    finding = own[key]
    below = [
        own[k] for k in reachable(dependencies(key), dependencies) if own[k].status != "refuted"
    ]
    weakest = max([finding, *below], key=lambda other: weakness(other.status))
    if finding.status != "refuted":
        reason = finding.reason if weakest is finding else f"rests on {weakest.id}"
        return replace(finding, status=weakest.status, reason=reason)
    if not below:
        return replace(finding, status="failed", reason="its repair is refuted too")
    if weakest.status in ("cited", "failed"):
        reason = f"its repair needs {weakest.id}, which is {weakest.status}"
        return replace(finding, status="failed", reason=reason)
    return finding
