"""A counterexample as a proof: the claim is used at the witness, where its goal is false."""

from __future__ import annotations

from contextlib import suppress

from sosproof.algebra import HIDDEN, Poly, Symbol, radicals
from sosproof.errors import InputError
from sosproof.export.ground.atoms import Atoms, Leaf, Need
from sosproof.export.ground.derived import completed_squares
from sosproof.export.ground.formulas import Position, Quantified, Values
from sosproof.export.ground.numbers import Numbers
from sosproof.export.ground.proof import Grounding
from sosproof.export.ground.script import ScriptWriter
from sosproof.export.ground.statement import GroundStatement
from sosproof.export.ground.terms import ATOM, Comparison, Term
from sosproof.kernel import Relation, Theorem, Witness, rules
from sosproof.kernel.expansion import numbered
from sosproof.kernel.obligations import holds
from sosproof.kernel.signs import is_number
from sosproof.tactics import scale


class Refutation:
    """`body` proves that the claim is false, from `lemmas`."""

    def __init__(self, statement: GroundStatement, witness: Witness, name: str) -> None:
        claim, self._witness, self._name = statement.atoms, witness, name
        self.atoms = atoms = Atoms(claim.dialect, False, claim.names)
        self.lemmas: list[str] = []
        self._values, self._count, show = Values(), 0, Numbers(atoms).show
        for variable, (symbol, at) in statement.entries.items():
            at = at if HIDDEN.sort in witness.sizes else at[: len(symbol.shape)]
            value = witness.values.get(symbol.name, {}).get(at, 0)
            self._values.set(Term(variable, ATOM, claim.variables[variable]), Term.number(value))
        known = atoms.evaluate(claim.radicals, self._values, show)
        needs: list[Need | str] = []
        for _, formula in claim.hypotheses.values():
            if isinstance(formula, Quantified):
                needs.append(self._lemma(formula))
            else:
                relation = atoms.relation(comparison := self._values.comparison(formula))
                needs.append(atoms.need(comparison, known.get(relation) or show(relation)))
        goals = list(map(self._values.comparison, statement.goals.values()))
        place = next((k for k, c in enumerate(goals) if not holds(atoms.relation(c))), None)
        if place is None:
            raise atoms.unstated("a counterexample that it cannot match with the claim")
        steps = ["first"] * (place < len(goals) - 1) + ["rest"] * place
        around = "".join(f"Ordered.{step} (" for step in steps) + "{}" + ")" * len(steps)
        arguments = (atoms.dialect.typed.format(self._values.text(v)) for v in claim.variables)
        goal = atoms.fact(Leaf(goals[place], " ".join(["claim", *arguments]), needs, around))
        writer = ScriptWriter(atoms, f"{name}_identity")
        false = writer.contradiction(_against(atoms, atoms.relation(goals[place]), goal))
        self.body = atoms.dialect.function.format("claim", "\n" + false)
        self.lemmas += writer.identities.values()

    def _lemma(self, formula: Quantified) -> str:
        """Prove a hypothesis for every v at the witness, and cite that."""
        atoms, values, quantifier = self.atoms.inner(), Values(self._values), formula.quantifier
        self._count += 1
        name, dialect = f"{self._name}_hypothesis_{self._count}", atoms.dialect
        unknowns = [atoms.variable(variable).poly for variable in quantifier.entries]
        for radical in map(values.radical, quantifier.radicals.values()):
            if radical.order != radicals.RECIPROCAL:
                values.set(radical.term, atoms.bound_root(radical, Numbers(atoms).show))
            elif atoms.reciprocal(radical.parts):  # otherwise a premise is false, which is enough
                inverse = atoms.inverse(radical.inside, radical.parts)
                values.set(radical.term, Term(radical.term.text, ATOM, inverse))
        premises = list(map(values.comparison, quantifier.premises.values()))
        for premise in premises:
            atoms.suppose(premise)
        writer, body = ScriptWriter(atoms, f"{name}_identity"), values.comparison(formula.body)
        if false := next((r for r in atoms.facts if is_number(r.poly) and not holds(r)), None):
            proof = writer.contradiction(_against(atoms, false, atoms.facts[false]))
        else:
            proof = writer.proof([atoms.need(body, self._everywhere(atoms, body, unknowns))])
        binders = " ".join([*quantifier.variables, *map(atoms.hypothesis, premises)])
        parameter, argument = dialect.roots if atoms.needs_roots else ("", "")
        self.atoms.needs_roots |= atoms.needs_roots
        text = formula.written(dialect, self._values)[1:-1]
        proof = dialect.function.format(binders, "\n" + proof)
        self.lemmas += (
            *writer.identities.values(),
            dialect.theorem.format(name + parameter, text, proof),
        )
        return f"({name}{argument})"

    def _everywhere(self, atoms: Atoms, body: Comparison, unknowns: list[Poly]) -> Theorem:
        """The witness holds a proof, unless the kernel could decide it."""
        relation, entries = (
            atoms.relation(body),
            {numbered(k).name: v for k, v in enumerate(unknowns)},
        )
        if is_number(relation.poly) and holds(relation):
            return Numbers(atoms).show(relation)

        def entry(symbol: Symbol, _: Position) -> Poly:
            return entries.get(symbol.name, Poly())

        for proof in self._witness.proofs:
            with suppress(InputError):  # it is the proof of another hypothesis
                return Grounding(atoms, [proof], lambda _: 1, entry).show([(proof, [])], {})(
                    relation
                )
        return completed_squares(relation.poly)


def _against(atoms: Atoms, false: Relation, fact: Theorem) -> Theorem:
    """`0 > 0`, from a fact that states a false relation about a number."""
    true = Numbers(atoms).show(false.negation())
    if false.kind in ("==", "!="):
        zero, square = (fact, true) if false.kind == "==" else (true, fact)
        return rules.add(square, scale(rules.multiple(zero, false.poly), -1))
    return rules.add(fact, true)
