"""A Lean 4 file: each claim as a theorem over any ordered field, from the ground form."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from importlib.resources import files

from sosproof.claims import Claim
from sosproof.export.ground.terms import Dialect
from sosproof.export.ground.theorem import theorem
from sosproof.export.sizes import bounded_export, sizes_of
from sosproof.export.syntax import Identifiers

_KEYWORDS = """
abbrev at attribute axiom break by calc catch class continue decreasing_by def deriving do else
end example exists export extends finally for forall from fun have haveI hiding if import in
include inductive infix infixl infixr instance let letI let_fun local macro match meta mut mutual
namespace nofun nomatch noncomputable nonrec notation omit opaque open partial postfix prefix
private protected public renaming repeat return scoped section set_option show sorry structure
suffices syntax then theorem this try universe unless unsafe until using variable where while with
Prop Sort Type Nat True Ordered claim rfl grind decide
"""
LEAN = Dialect(
    name="Lean",
    reserved=frozenset(_KEYWORDS.split()),
    signs={"<=": "≤", ">=": "≥", "==": "=", "!=": "≠", "not": "¬"},
    field="α",
    typed="({} : α)",
    exponent="({} : Nat)",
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
    numeric="(by grind)",
    identity="theorem {0} {1} : {2} := by grobner",
    theorem="theorem {} : {} :=\n{}",
    comment="/- {} -/",
)


def lean_file(claims: Sequence[Claim], sizes: Mapping[str, int]) -> str:
    names, parts = Identifiers(), [files(__name__).joinpath("preamble.lean").read_text("utf-8")]
    with bounded_export(sizes):
        for claim in claims:
            name = names.fresh(f"claim_{claim.name}" if claim.label or claims[1:] else "claim")
            verdict, size = sizes_of(claim, sizes, LEAN.name)
            parts.append(theorem(verdict, name, size, LEAN))
    return "\n".join(parts)
