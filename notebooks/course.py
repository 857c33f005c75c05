"""Marks the course's exercises, which are in exercises.toml. Only exact checks say "Right"."""

from __future__ import annotations

import re
import tomllib
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

import sosproof
from sosproof.calculus import Fact
from sosproof.pseudo import PseudoExpectation, Violation

__all__ = ["hint", "mark", "solution"]

BLANK = "____"
EXERCISES = tomllib.loads(Path(__file__).with_name("exercises.toml").read_text(encoding="utf-8"))
Exercise = dict[str, Any]


class Mark(NamedTuple):
    right: bool
    message: str

    def __bool__(self) -> bool:
        return self.right

    def __repr__(self) -> str:
        return self.message


def mark(number: str, answer: object = "") -> Mark:
    """Check the answer to an exercise. With no answer, show the exercise."""
    if (exercise := EXERCISES.get(str(number))) is None:
        return Mark(False, _no_such(number))
    if isinstance(answer, str) and not answer.strip():
        return Mark(False, f"Fill in the blank:\n\n{_statement(exercise)}")
    if exercise["kind"] == "proof":
        return _mark_proof(exercise, answer)
    if exercise["kind"] == "counterexample":
        return _mark_counterexample(exercise, answer)
    if not re.fullmatch(r"[+-]?(\d{1,30}/[1-9]\d{0,29}|\d{0,30}\.?\d{1,30})", str(answer).strip()):
        return _not_yet('the answer is a number. Write a fraction in quotes, as "2/3".')
    markers = {"constant": _mark_constant, "identity": _mark_identity, "moment": _mark_moment}
    return markers[exercise["kind"]](exercise, Fraction(str(answer)))


def hint(number: str) -> None:
    print(EXERCISES.get(str(number), {}).get("hint") or _no_such(number))


def solution(number: str) -> None:
    print(EXERCISES.get(str(number), {}).get("solution") or _no_such(number))


def _no_such(number: str) -> str:
    return f"There is no exercise {number}. They are {', '.join(EXERCISES)}."


def _not_yet(reason: object) -> Mark:
    return Mark(False, "Not yet: " + re.sub(r"^(\w+:)?\d+:\d+: ", "", str(reason)))


def _claim(exercise: Exercise) -> dict[str, Any]:
    """The arguments that `prove`, `verify` and `check` share."""
    given = list(exercise.get("given", {}).values())
    return {"goal": exercise["goal"], "given": given, "declare": exercise.get("declare", [])}


def _statement(exercise: Exercise) -> str:
    """A `.sos` text with a blank or, for a moment, a list of the moments."""
    given = (f"given {name}: {h}" for name, h in exercise.get("given", {}).items())
    lines = [*exercise.get("declare", []), *given]
    if exercise["kind"] == "moment":
        names, values = exercise["variables"].split(), enumerate(exercise["moments"])
        moments = (f"pE({'*'.join(names[:k])}) = {value}" for k, value in values if k)
        return "\n".join([*lines, f"violate {exercise['goal']}", *moments])
    ending = {"proof": f"\n  by {BLANK}", "counterexample": f"\ncounterexample {BLANK}"}
    return "\n".join([*lines, f"prove {exercise['goal']}{ending.get(exercise['kind'], '')}"])


def _filled(exercise: Exercise, answer: object) -> str:
    return _statement(exercise).replace(BLANK, " ".join(str(answer).split()))


def _mark_proof(exercise: Exercise, answer: object) -> Mark:
    """A `Fact`, an expression for `verify`, or the reasons of a `.sos` step."""
    claim, evidence = _claim(exercise), answer
    if not isinstance(answer, Fact):
        evidence = sosproof.verify(by=answer, **claim)
        is_reason = isinstance(answer, str) and not evidence
        if is_reason and (evidence.verdict == "error" or sosproof.check(_filled(exercise, answer))):
            evidence = _filled(exercise, answer)
        elif not evidence:
            return _not_yet(evidence.reason)
    report = sosproof.check(evidence, degree=exercise.get("degree"), **claim)
    if not report:
        return _not_yet(report.reason)
    how = "over the reals" if report.degree is None else f"at degree {report.degree}"
    return Mark(True, f"Right: proved {how}.")


def _mark_counterexample(exercise: Exercise, answer: object) -> Mark:
    if isinstance(answer, dict):
        answer = ", ".join(f"{name} = {value}" for name, value in answer.items())
    report = sosproof.check(_filled(exercise, answer))
    if report.verdict != "refuted":
        return _not_yet(report.reason or "give values, as in x = 1, y = 2")
    return Mark(True, "Right: the hypotheses hold there and the claim fails.")


def _mark_identity(exercise: Exercise, answer: Fraction) -> Mark:
    report = sosproof.check(_filled(exercise, f"({answer})"))
    return Mark(True, "Right: the two sides are equal.") if report else _not_yet(report.reason)


def _mark_constant(exercise: Exercise, answer: Fraction) -> Mark:
    """The least constant: the claim is proved with it, and no smaller one is found to do."""
    claim = _claim(exercise)
    goal = claim.pop("goal")
    result = sosproof.prove(goal.replace(BLANK, f"({answer})"), **claim)
    if not result:
        return _not_yet(f"with {answer}, the verdict is {result}")
    best = sosproof.bound(goal.replace(BLANK, "C"), **claim)
    if not best or best.bound < answer:
        advice = "a smaller constant can be too" if best else f"the search for less gave {best}"
        return _not_yet(f"{answer} is proved, but {advice}.")
    return Mark(True, f"Right: proved at degree {result.degree}, and the search finds no less.")


def _mark_moment(exercise: Exercise, answer: Fraction) -> Mark:
    """The missing value of a pE on a Boolean cube, whose moments depend on their degree alone."""
    values = [answer if value == BLANK else value for value in exercise["moments"]]
    degree, claim = len(values) - 1, _claim(exercise)
    pe = PseudoExpectation.from_subsets(
        exercise["variables"], lambda S: values[len(S)], degree, signs=exercise.get("signs", False)
    )
    try:
        pe.check(claim["given"])
    except Violation as error:
        return _not_yet(error)
    if pe.satisfies(claim["goal"]):
        return _not_yet("that is a pseudo-expectation, but it does not violate the goal.")
    return Mark(True, f"Right: this pseudo-expectation rules out every proof of degree {degree}.")
