"""The answer of `prove` and `bound`."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Context
from fractions import Fraction
from functools import cached_property
from itertools import islice
from typing import TYPE_CHECKING, Any, Literal

from sosproof import limits
from sosproof.checking import check
from sosproof.claims import Certificate, Claim
from sosproof.elaborate.problem import Problem
from sosproof.errors import InputError, SosproofError
from sosproof.render.certificates import show_moments, show_witness
from sosproof.render.proofs import WrittenProof
from sosproof.render.scripts import Script, labels_of
from sosproof.runtime.files import write_atomic
from sosproof.syntax.numerals import show_rational
from sosproof.syntax.printer import text_of

if TYPE_CHECKING:
    from sosproof.symbolic.evidence import Symbolic

_SHOWN = 24  # moments in the text of a result
_LONGEST_LINE = 1000
_EXIT_CODES = {"proved": 0, "refuted": 1, "error": 2, "no-proof-at-degree": 3, "unknown": 3}


@dataclass(frozen=True)
class Result:
    """A verdict with its evidence. It is true in an `if` only when the verdict is `proved`."""

    verdict: Literal["proved", "refuted", "no-proof-at-degree", "unknown", "error"]
    degree: int | None = None
    seconds: float = 0.0
    reason: str | None = None
    line: int | None = None
    column: int | None = None
    bound: Fraction | None = None
    constant: str | None = None  # the unknown that `bound` is the value of, if there is one
    optimal: bool | None = None  # for a bound: whether an exact point shows that none is better
    minimiser: Mapping[str, Any] | None = None
    data: Mapping[str, Any] | None = field(default=None, repr=False)  # the certificate's JSON
    notices: list[str] = field(default_factory=list, hash=False)
    products: int | None = None  # the most hypotheses that the proof multiplies, if two or more
    domain: list[str] = field(default_factory=list, hash=False)  # where the claim is defined
    gap: Fraction | None = None  # from the bound to the value at the `minimiser`
    assumed: list[str] = field(default_factory=list, hash=False)  # of those, the ones not implied
    written: str | None = field(default=None, repr=False)  # the proof as the search wrote it
    step: WrittenProof | None = field(default=None, repr=False, compare=False)  # or just its block
    _labels: tuple[str, ...] = field(default=(), repr=False, compare=False)  # of the hypotheses

    @staticmethod
    def of(certificate: Certificate) -> Result:
        return Result(
            certificate.verdict,
            certificate.degree,
            data=certificate.to_json(),
            notices=list(certificate.notices),
            products=certificate.products if certificate.products > 1 else None,
            written=certificate.text or None,
            _labels=labels_of(certificate.problem),
        ).about(certificate.problem)

    def about(self, problem: Problem) -> Result:
        """This result, with the domain of its problem."""
        if not (domain := {c.relation: text_of(c.link) for c in problem.domain}):
            return self
        from sosproof.search.radicals.domain import not_implied

        clauses = (clause for reading in problem.meaning.given for clause in reading.clauses)
        given = tuple(clause.relation for clause in clauses if not clause.bound)
        assumed = map(domain.__getitem__, not_implied(problem.statements[0], (*domain,), given))
        return replace(
            self, domain=[*dict.fromkeys(domain.values())], assumed=[*dict.fromkeys(assumed)]
        )

    @staticmethod
    def of_error(error: SosproofError) -> Result:
        return Result("error", reason=str(error), line=error.line, column=error.column)

    def __bool__(self) -> bool:
        return self.verdict == "proved"

    @property
    def exit_code(self) -> int:
        return _EXIT_CODES[self.verdict]

    @property
    def witness(self) -> Mapping[str, Any] | None:
        """The counterexample, with exact numbers as strings."""
        return None if self.data is None else self.data.get("witness")

    @property
    def pseudo_expectation(self) -> Mapping[str, Any] | None:
        """The moments that refute the claim, or rule out every proof of the degree asked for."""
        return None if self.data is None else self.data.get("pseudo_expectation")

    @cached_property
    def certificate(self) -> Certificate | None:
        """The evidence, read back and checked again."""
        return None if self.data is None else Certificate.from_json(self.data)

    @property
    def proof(self) -> str | None:
        """The claim with its proof, as the text of a `.sos` file."""
        if self.certificate is None or self.verdict != "proved":
            return None
        return self.written if self._claims else str(Script(self.certificate, labels=self._labels))

    @cached_property
    def _claims(self) -> Sequence[Claim]:
        """The claims of the written proof, if its text checks."""
        report = check(self.written) if self.written else None
        return report.claims if report else ()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the certificate: a proof as text if the name ends in `.sos`, and otherwise JSON."""
        if self.certificate is None:
            raise InputError(f"the verdict '{self.verdict}' has no evidence to save")
        if not os.fspath(path).endswith(".sos"):
            self.certificate.save(path)
        elif self.verdict == "no-proof-at-degree":
            raise InputError("a pseudo-expectation is saved as JSON; choose a name ending in .json")
        elif self.certificate.obligations:
            raise InputError(
                "this counterexample carries proofs that its hypotheses hold, and those are saved "
                "as JSON; choose a name ending in .json"
            )
        elif self.written and self._claims:
            write_atomic(path, self.written)
        else:
            with limits.raised(work=sys.maxsize):
                report = check(text := str(Script(self.certificate, labels=self._labels)))
            if not report:
                raise InputError(f"the text does not check ({report.reason}); save it as .json")
            write_atomic(path, text)

    def to_json(self) -> dict[str, object]:
        optional = {
            "domain": self.domain or None,
            "products": self.products,
            "bound": None if self.bound is None else show_rational(self.bound),
            "constant": self.constant,
            "optimal": self.optimal,
            "minimiser": self.minimiser,
            "gap": None if self.gap is None else show_rational(self.gap),
            "witness": self.witness,
            "pseudo_expectation": self.pseudo_expectation,
            "obligations": None if self.data is None else self.data.get("obligations"),
            "reason": self.reason,
            "line": self.line,
            "column": self.column,
        }
        always: dict[str, object] = {
            "verdict": self.verdict,
            "degree": self.degree,
            "seconds": round(self.seconds, 4),
        }
        always |= {"notices": self.notices}
        return always | {key: value for key, value in optional.items() if value is not None}

    def to_sympy(self) -> Symbolic:
        """The claim, with the proof as one identity or the counterexample as a substitution."""
        from sosproof.symbolic.evidence import of_certificate

        if self.certificate is None:
            raise InputError(f"the verdict '{self.verdict}' has no evidence to convert")
        return of_certificate(self.certificate)

    def __repr__(self) -> str:
        """The fields that say something. A test that fails shows this, so the witness is in it."""
        shown = ("degree", "witness", "bound", "constant", "optimal", "minimiser", "reason")
        values = {name: getattr(self, name) for name in ("verdict", *shown)}
        fields = (f"{name}={value!r}" for name, value in values.items() if value is not None)
        return f"{type(self).__name__}({', '.join(fields)})"

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))

    def _repr_latex_(self) -> str | None:
        from sosproof.render import display

        if self._claims:
            return display.of_derivations(("", c.summary, c.derivation()) for c in self._claims)
        point = self.minimiser if self.optimal else None
        return None if self.certificate is None else display.of_verdict(self.certificate, point)

    def _refutation(self) -> Iterator[str]:
        if (found := self.pseudo_expectation) is None:
            point = f"at {show_witness(self.witness)}" if self.witness else "as it stands"
            yield f"refuted: it fails {point}"
        else:
            shown = show_moments(
                {**found, "moments": dict(islice(found["moments"].items(), _SHOWN))}
            )
            more = len(found["moments"]) - _SHOWN
            rest = (
                f", and {more} more moments that are not 0" if more > 0 else "; other moments are 0"
            )
            yield f"refuted: it fails for a pseudo-expectation of degree {found['degree']}"
            yield f"with {shown}{rest}"
        if self.data is not None and "obligations" in self.data:
            yield "the certificate proves that the hypotheses hold there for every v"

    def __str__(self) -> str:
        if self.verdict == "refuted":
            return "\n".join(self._refutation())
        if self.verdict == "no-proof-at-degree":
            return (
                f"no-proof-at-degree: an exact pseudo-expectation of degree {self.degree} "
                "satisfies the hypotheses and violates the goal"
            )
        if self.data is None:
            return f"{self.verdict}: {self.reason}"
        how = (
            "over the reals, with no SoS degree"
            if self.degree is None
            else f"at degree {self.degree}"
        )
        where = [f"where {', '.join(self.assumed)}"] * bool(self.assumed)
        if self.bound is None:
            return "\n".join([f"proved {how}", *where])
        unknown = self.constant and f"{self.constant} = {show_rational(self.bound)} in "
        lines = [f"proved {how}: {unknown or ''}{_abridged(self.data['goal'])}", *where]
        if self.minimiser is not None:
            lead = (
                "attained at"
                if self.optimal
                else "the best point found, which does not attain it, is"
            )
            lines.append(f"{lead} {_abridged(show_witness(self.minimiser))}")
        if self.gap:
            lines.append(f"the bound is {self.progress}")
        return "\n".join(lines)

    @property
    def progress(self) -> str:
        """The bound and the gap in decimals, or nothing if there is no bound."""
        if self.bound is None:
            return ""
        gap = f", with a gap of {_decimal(self.gap, 3)} to the best point" if self.gap else ""
        return f"about {_decimal(self.bound, 9)}{gap}"


def _decimal(value: Fraction, digits: int) -> str:
    return f"{Context(digits).divide(value.numerator, value.denominator):g}"


def _abridged(text: str) -> str:
    """Both ends of a text that is too long for the screen, cut at spaces."""
    if len(text) <= _LONGEST_LINE:
        return text
    return f"{text[:100].rpartition(' ')[0]} ... {text[text.rfind(' ', 0, -100) + 1 :]}"
