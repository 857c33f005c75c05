"""A claim as a theorem about scalars, with its proof or its refutation."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction

from sosproof.algebra import HIDDEN, Image, Poly, Substituter, Symbol
from sosproof.certificate.verdict import Verdict
from sosproof.export.ground.atoms import Atoms
from sosproof.export.ground.proof import Grounding, free_indices
from sosproof.export.ground.script import ScriptWriter
from sosproof.export.ground.statement import GroundStatement
from sosproof.export.ground.terms import Dialect, Term
from sosproof.kernel import Witness


def theorem(verdict: Verdict, name: str, size: Callable[[str], int], dialect: Dialect) -> str:
    problem, witness = verdict.problem, verdict.witness
    atoms = Atoms(dialect, has_root_function=witness is None, names=problem.scope.values)
    statement = GroundStatement(problem, size, atoms)
    notes, lemmas = [], []
    if witness is None:
        proof, writer = (
            Grounding(statement, verdict.theorems),
            ScriptWriter(atoms, f"{name}_identity"),
        )
        needs = [
            need
            for goals, each, found in zip(
                statement.goals, problem.statements, verdict.theorems, strict=True
            )
            for need in proof.needs(
                list(goals.values()), [(found, free_indices(each.goal.poly))], {}
            )
        ]
        body, lemmas = writer.proof(needs), list(writer.identities.values())
        binders = " ".join([*atoms.variables, *atoms.hypotheses.values()])
        body = dialect.function.format(binders, "\n" + body) if binders else body
        if problem.statements[0].pe:
            notes.append("A special case: pE is the average over a few points.")
        if any(each.sos_in for each in problem.statements):
            notes.append(
                "It says that the goal holds for every v, not that it is a sum of squares."
            )
    elif statement.quantified:
        raise atoms.unstated("a counterexample that meets a hypothesis for every v")
    else:
        values = (dialect.typed.format(Term.number(c).text) for c in _values(statement, witness))
        applied = " ".join(["claim", *values, *[dialect.numeric] * len(atoms.hypotheses)])
        body = dialect.function.format("claim", f"Ordered.refuted ({applied}) {dialect.numeric}")
    goal = dialect.conjunction.join(text for goals in statement.goals for text in goals) or "True"
    claim = "".join(f"{text}{dialect.arrow}\n  " for text in atoms.hypotheses) + goal
    claim = (
        dialect.forall.format(" ".join(atoms.variables), f"\n  {claim}")
        if atoms.variables
        else claim
    )
    if sorts := [*problem.scope.sorts, *[HIDDEN.sort] * (size(HIDDEN.sort) > 1)]:
        sizes = (f"{atoms.names[sort]} = {size(sort)}" for sort in sorts)
        notes.insert(0, f"At the sizes {', '.join(sizes)}.")
    if witness is not None:
        name, claim = f"{name}_is_false", f"{dialect.signs['not']} ({claim})"
    claim = claim.replace(" \n", "\n")
    comment = [dialect.comment.format(" ".join(notes))] * bool(notes)
    return "\n".join([*lemmas, "", *comment, dialect.theorem.format(name, claim, body), ""])


def _values(statement: GroundStatement, witness: Witness) -> list[Fraction]:
    """Of the theorem's variables, among which are its roots."""
    images: dict[Symbol, Image] = {}
    for name, (symbol, at) in statement.entries.items():
        at = at if HIDDEN.sort in witness.sizes else at[: len(symbol.shape)]
        images[Symbol(name)] = Image((), Poly.of(witness.values.get(symbol.name, {}).get(at, 0)))
    values = [
        Substituter(images).poly(poly).constant for poly in statement.atoms.variables.values()
    ]
    if None in values:
        raise statement.atoms.unstated("a counterexample at which a root is irrational")
    return [value for value in values if value is not None]
