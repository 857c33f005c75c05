"""A Lean 4 file: each claim as a theorem over any ordered field, from the ground form."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from importlib.resources import files

from sosproof.claims import Claim
from sosproof.export import vacuity
from sosproof.export.ground.terms import Dialect
from sosproof.export.ground.theorem import theorem
from sosproof.export.sizes import bounded_export, sizes_of
from sosproof.export.syntax import Identifiers

_NEEDED = "Nat True And Ordered claim rfl roots"  # by the text in which a user's name is in scope


def _source(name: str) -> str:
    return files(__name__).joinpath(name).read_text("utf-8")


LEAN = Dialect(
    name="Lean",
    reserved=frozenset([*_source("keywords.txt").split(), *_NEEDED.split()]),
    signs={"<=": "≤", ">=": "≥", "==": "=", "!=": "≠", "not": "¬"},
    field="α",
    typed="({} : α)",
    arithmetic="⟪{}⟫",
    derivation="(signs% {})",
    inverse="(({} : α)⁻¹)",
    square_root=None,
    absolute="",
    forall="∀ {} : α, {}",
    arrow=" → ",
    conjunction=" ∧ ",
    pair="(And.intro {} {})",
    function="(fun {} => {})",
    have="  have {} := {};\n",
    positive="(Ordered.numeral {} rfl)",
    root_power="Ordered.root_power roots {} rfl {}",
    roots=(" (roots : Ordered.HasRoots α)", " roots"),
    constant="{} (α := α)",
    identity="theorem {0} {1} : ⟪{2}⟫ := by {3}",
    theorem="theorem {} : {} :=\n{}",
    comment="/- {} -/",
)


def lean_file(claims: Sequence[Claim], sizes: Mapping[str, int]) -> tuple[str, list[str]]:
    """The text, and a notice for each theorem that is found to be vacuous."""
    parts = [_source(f"{name}.lean") for name in ("preamble", "ring", "lemmas", "tactics")]
    names, theorems = Identifiers(), []
    with bounded_export(sizes):
        for claim in claims:
            name = names.fresh(f"claim_{claim.name}" if claim.label or claims[1:] else "claim")
            verdict, size = sizes_of(claim, sizes, LEAN.name)
            text, given = theorem(verdict, name, size, LEAN)
            parts.append(text)
            theorems.append(vacuity.Hypotheses(claim, size, given))
    return "\n".join(parts), list(vacuity.notices(LEAN.name, theorems))
