"""Marks the course's exercises, which are in exercises.toml. Only the exact kernel says "Right"."""

from __future__ import annotations

import re
import tomllib
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

import sosproof

__all__ = ["hint", "mark", "solution"]

BLANK = "____"
EXERCISES = tomllib.loads(Path(__file__).with_name("exercises.toml").read_text(encoding="utf-8"))


class Mark(NamedTuple):
    right: bool
    message: str

    def __bool__(self) -> bool:
        return self.right

    def __repr__(self) -> str:
        return self.message


def mark(number: str, answer: object = "") -> Mark:
    """Put `answer` in the blank of an exercise, and check it. With no answer, show the exercise."""
    exercise, text = EXERCISES.get(str(number)), str(answer).strip()
    if exercise is None:
        return Mark(False, _no_such(number))
    if not text:
        return Mark(False, f"Fill in the blank:\n\n{_statement(exercise)}")
    if "text" in exercise:
        return _mark_text(exercise, text)
    if not re.fullmatch(r"[+-]?(\d{1,30}/[1-9]\d{0,29}|\d{0,30}\.?\d{1,30})", text):
        return Mark(False, 'Not yet: the answer is a number. Write a fraction in quotes, as "2/3".')
    marker = _mark_moments if "moments" in exercise else _mark_constant
    return marker(exercise, Fraction(text))


def hint(number: str) -> None:
    print(EXERCISES.get(str(number), {}).get("hint") or _no_such(number))


def solution(number: str) -> None:
    print(EXERCISES.get(str(number), {}).get("solution") or _no_such(number))


def _no_such(number: str) -> str:
    return f"There is no exercise {number}. They are {', '.join(EXERCISES)}."


def _statement(exercise: dict[str, Any]) -> str:
    if "text" in exercise:
        return str(exercise["text"]).strip()
    lines = [*exercise.get("declare", []), *(f"given {h}" for h in exercise.get("given", []))]
    if "moments" not in exercise:
        return "\n".join([*lines, f"prove {exercise['goal']}"])
    moments = (f"pE({monomial}) = {value}" for monomial, value in exercise["moments"].items())
    return "\n".join([*lines, f"violate {exercise['goal']}", *moments])


def _mark_text(exercise: dict[str, Any], answer: str) -> Mark:
    """A reason, a step or a counterexample, as a part of a `.sos` text."""
    text = exercise["text"].replace(BLANK, " ".join(answer.split()))
    report = sosproof.check(text)
    if not report.valid:
        reason = re.sub(r"^\d+:\d+: ", "", report.reason or "")
        lines = text.splitlines()
        if report.line is None or report.line > len(lines):
            return Mark(False, f"Not yet: {reason}")
        pointer = " " * ((report.column or 1) - 1) + "^"
        return Mark(False, f"Not yet: {reason}\n\n{lines[report.line - 1]}\n{pointer}")
    if report.verdict == "refuted":
        return Mark(True, "Right: the hypotheses hold there and the claim fails.")
    most = exercise.get("degree")
    if most is not None and (report.degree is None or report.degree > most):
        found = "no SoS degree" if report.degree is None else f"degree {report.degree}"
        return Mark(False, f"Not yet: that is a proof, but it has {found}. Degree {most} will do.")
    return Mark(True, f"Right: proved at degree {report.degree}.")


def _mark_constant(exercise: dict[str, Any], answer: Fraction) -> Mark:
    """The least constant: the claim is proved with it, and no smaller one is found to do."""
    goal, given, declare = exercise["goal"], exercise.get("given", []), exercise.get("declare", [])
    result = sosproof.prove(goal.replace(BLANK, f"({answer})"), given, declare=declare)
    if not result:
        return Mark(False, f"Not yet: with {answer}, the verdict is {result}")
    best = sosproof.bound(goal.replace(BLANK, "C"), given, declare=declare)
    if not best or best.bound < answer:
        advice = "a smaller constant can be too" if best else f"the search for less gave {best}"
        return Mark(False, f"Not yet: {answer} is proved, but {advice}.")
    return Mark(True, f"Right: proved at degree {result.degree}, and the search finds no less.")


def _mark_moments(exercise: dict[str, Any], answer: Fraction) -> Mark:
    """The missing moments of a pseudo-expectation that rules out every proof of a degree."""
    moments = {m: value.replace(BLANK, str(answer)) for m, value in exercise["moments"].items()}
    degree = exercise["degree"]
    report = sosproof.check(
        {
            "format": "sosproof-certificate",
            "version": 1,
            "given": exercise["given"],
            "goal": exercise["goal"],
            "verdict": "no-proof-at-degree",
            "degree": degree,
            "pseudo_expectation": {"degree": degree, "at": {}, "moments": moments},
        }
    )
    if not report.valid:
        return Mark(False, f"Not yet: {report.reason}")
    return Mark(True, f"Right: this pseudo-expectation rules out every proof of degree {degree}.")
