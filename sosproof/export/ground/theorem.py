"""A claim as a theorem about scalars, with its proof or its refutation."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from sosproof.algebra import HIDDEN
from sosproof.certificate.verdict import Verdict
from sosproof.export.ground.atoms import Atoms
from sosproof.export.ground.proof import Grounding, free_indices
from sosproof.export.ground.refutation import Refutation
from sosproof.export.ground.script import ScriptWriter
from sosproof.export.ground.statement import GroundStatement
from sosproof.export.ground.terms import Comparison, Dialect
from sosproof.export.syntax import Identifiers
from sosproof.kernel import Relation


def theorem(
    verdict: Verdict, name: str, size: Callable[[str], int], dialect: Dialect
) -> tuple[str, list[Relation]]:
    """The text, and the unquantified hypotheses of a claim that is proved."""
    problem, witness = verdict.problem, verdict.witness
    atoms = Atoms(dialect, witness is None, Identifiers(problem.scope.values, dialect.reserved))
    statement = GroundStatement(problem, size, atoms)
    goal = dialect.conjunction.join(statement.goals) or "True"
    claim = "".join(f"{text}{dialect.arrow}\n  " for text in atoms.hypotheses) + goal
    if atoms.variables:
        claim = dialect.forall.format(" ".join(atoms.variables), f"\n  {claim}")
    claim, notes = claim.replace(" \n", "\n"), list(_notes(verdict, size, atoms.names))
    given: list[Relation] = []
    if witness is None:
        given += (
            atoms.relation(f) for _, f in atoms.hypotheses.values() if isinstance(f, Comparison)
        )
        body, lemmas = _proof(verdict, statement, name)
    else:
        refutation = Refutation(statement, witness, name)
        body, lemmas, atoms = refutation.body, refutation.lemmas, refutation.atoms
        name, claim = f"{name}_is_false", f"{dialect.signs['not']} ({claim})"
    if atoms.needs_roots and (parameter := dialect.roots[0]):
        name += parameter
        notes.append("The proof takes a root, so the field must have roots, as the reals do.")
    comment = [dialect.comment.format(" ".join(notes))] * bool(notes)
    return "\n".join([*lemmas, "", *comment, dialect.theorem.format(name, claim, body), ""]), given


def _proof(verdict: Verdict, statement: GroundStatement, name: str) -> tuple[str, list[str]]:
    atoms = statement.atoms
    grounding = Grounding(
        atoms, verdict.theorems, statement.size, statement.value, statement.quantified
    )
    each = zip(verdict.theorems, verdict.problem.statements, strict=True)
    show = grounding.show([(found, free_indices(part.goal.poly)) for found, part in each], {})
    needs = [atoms.need(goal, show(atoms.relation(goal))) for goal in statement.goals.values()]
    writer = ScriptWriter(atoms, f"{name}_identity")
    body = writer.proof(needs)
    if binders := " ".join([*atoms.variables, *(h for h, _ in atoms.hypotheses.values())]):
        body = atoms.dialect.function.format(binders, "\n" + body)
    return body, list(writer.identities.values())


def _notes(verdict: Verdict, size: Callable[[str], int], names: Identifiers) -> Iterator[str]:
    """How the theorem differs from the claim."""
    problem = verdict.problem
    if sorts := [*problem.scope.sorts, *[HIDDEN.sort] * (size(HIDDEN.sort) > 1)]:
        yield f"At the sizes {', '.join(f'{names[sort]} = {size(sort)}' for sort in sorts)}."
    if verdict.witness is None and problem.statements[0].pe:
        yield "A special case: pE is the average over a few points."
    nodes = [problem.claim] if verdict.witness is None else problem.tree.given
    if any(node.quantifier and node.quantifier.at.text == "sos" for node in nodes):
        subject = "the goal" if verdict.witness is None else "a hypothesis"
        yield f"It says that {subject} holds for every v, not that it is a sum of squares."
