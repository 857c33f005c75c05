"""A claim as a Coq theorem, with the module that holds its certificate."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from functools import partial
from math import prod

from sosproof import limits
from sosproof.algebra import HIDDEN, Evaluator, Symbol
from sosproof.claims import Certificate
from sosproof.export.coq.statement import CoqFormula, Swap, Translation, for_all
from sosproof.export.coq.steps import LINE_WORK, GroundProof
from sosproof.export.syntax import fraction, listed
from sosproof.kernel import Witness, rules

_Subscripts = tuple[int, ...]
_SKIP = "idtac."
_ITEM = ";\n  "


def proved(claim: Translation, certificate: Certificate, name: str, module: str) -> str:
    statements = certificate.problem.statements
    # The checker holds `p != 0` as `p^2 > 0`, whichever sign was shown.
    theorems = [
        rules.multiply(t, t) if s.goal.kind == "!=" and t.poly != s.goal.poly**2 else t
        for s, t in zip(statements, certificate.theorems, strict=True)
    ]
    limits.spend(LINE_WORK * (_size(claim) + sum(claim.count(g.free) for g in claim.goals)))
    steps = GroundProof(claim, statements[0].hypotheses, theorems)
    entries = _entries(claim)
    goals = [
        f"Goal {_at(claim, goal, at)} {steps.proof(theorem, dict(zip(goal.free, at, strict=True)))}"
        for goal, theorem in zip(claim.goals, theorems, strict=True)
        for at in _positions(claim, goal)
    ]
    givens = [
        f"Given {number} {_at(claim, claim.hypotheses[place], at)}"
        for (place, at), number in steps.givens.items()
    ]
    lists = {"givens": givens, "steps": steps.steps, "goals": goals}
    data = _module(
        claim,
        module,
        lambda symbol, at: f"Var {entries[symbol, claim.canonical(symbol, at)]}",
        [*steps.definitions, *(_definition(key, key[:-1], items) for key, items in lists.items())],
    )
    unknowns = {symbol: f"x{k}" for k, symbol in enumerate(claim.symbols, 1)}
    values = "".join(
        f" | {number}%positive => {' '.join([unknowns[symbol], *map(_natural, at)])}"
        for (symbol, at), number in entries.items()
    )
    swaps, hypotheses = _numbered("swap", claim.swaps), _numbered("h", claim.hypotheses)
    facts = _numbered("f", givens)
    instances = [
        _applied(claim, hypotheses[place], _sorts(claim.hypotheses[place]), at)
        for place, at in steps.givens
    ]
    introduced = " ".join([*unknowns.values(), *swaps, *hypotheses])
    script = [
        "cbv zeta" + (f"; intros {introduced}." if introduced else "."),
        *(f"pose proof ({fact}) as {f}." for f, fact in zip(facts, instances, strict=True)),
        *_symmetrised(claim),
        f"pose (env := fun v : positive => match v with{values} | _ => 0 end).",
        _concluded(" ".join([_sound(module), "env", *facts]), len(goals)),
        f"{_split(claim.goals)}.",
        *_symmetrised(claim),
        *(f"exact g{k}." for k in range(1, len(goals) + 1)),
    ]
    check = _check(module, "checked", "givens", "steps", "goals")
    return _file_part(data, [check], _caveat(claim), name, _statement(claim), script)


def refuted(claim: Translation, certificate: Certificate, name: str, module: str) -> str:
    witness = certificate.witness or Witness({}, {})
    _size(claim)

    def value(symbol: Symbol, at: _Subscripts) -> Fraction:
        """A name that cancels out needs no value."""
        at = claim.canonical(symbol, at)
        at = at if HIDDEN.sort in witness.sizes else at[: len(symbol.shape)]
        return witness.values.get(symbol.name, {}).get(at, Fraction(0))

    sizes = {sort: claim.size(sort) for sort in (*claim.sorts, *certificate.problem.scope.sorts)}
    evaluator = Evaluator(sizes, value, Fraction)
    place, at = next(
        (place, at)
        for place, statement in enumerate(certificate.problem.statements)
        for at in _positions(claim, claim.goals[place])
        if not statement.goal.holds_for(
            evaluator.value(
                statement.goal.poly, dict(zip(claim.goals[place].free, at, strict=True))
            )
        )
    )
    true = [
        f"Evaluate {_at(claim, h, at)}" for h in claim.hypotheses for at in _positions(claim, h)
    ]
    lists = [
        _definition("goals", "goal", true),
        _definition("givens", "given", [f"Given 1 {_at(claim, claim.goals[place], at)}"]),
        _definition("absurdity", "goal", ["Goal (0 > 0) (Suppose 2 (0 > 0) (Fact 1))"]),
    ]

    def number(symbol: Symbol, at: _Subscripts) -> str:
        return fraction(value(symbol, at))

    data = _module(claim, module, number, lists)
    point = [f"({_table(claim, claim.axes(s), partial(number, s))})" for s in claim.symbols]
    premises = [
        *(f"{_each(len(claim.axes(swap.symbol)))}; reflexivity" for swap in claim.swaps),
        *(_each(len(h.free)) for h in claim.hypotheses),
    ]
    goal = "(proj2 " * place + "conclusion" + ")" * place
    goal = goal if place == len(claim.goals) - 1 else f"(proj1 {goal})"
    script = [
        f"cbv zeta; intro claim; specialize ({' '.join(['claim', *point])}).",
        _concluded(f"{_sound(module)} (fun _ => 0)", len(true)),
        "unshelve epose proof (claim" + " _" * len(premises) + ") as conclusion.",
    ]
    numbers = iter(range(1, len(true) + 1))
    for k, premise in enumerate(premises, -len(claim.swaps)):
        count = 0 if k < 0 else len(_positions(claim, claim.hypotheses[k]))
        script.append(
            f"{{ {premise}.{''.join(f' exact g{next(numbers)}.' for _ in range(count))} }}"
        )
    failing = _applied(claim, goal, _sorts(claim.goals[place]), at)
    script += [
        "apply (Rlt_irrefl 0).",
        f"exact (proj1 ({_sound(module, 'fails')} (fun _ => 0) ({failing}))).",
    ]
    checks = [
        _check(module, "checked", "", "", "goals"),
        _check(module, "fails", "givens", "", "absurdity"),
    ]
    note = "The claim is false: it fails at the point in the module above."
    return _file_part(data, checks, note, f"{name}_is_false", f"~ ({_statement(claim)})", script)


def _statement(claim: Translation) -> str:
    def closed(formula: CoqFormula) -> str:
        return f"({claim.quantified(formula)})" if formula.free else claim.quantified(formula)

    binders = " ".join(
        f"({claim.names[symbol.name]} : {'nat -> ' * len(claim.axes(symbol))}R)"
        for symbol in claim.symbols
    )
    lines = [
        *(f"let {claim.size_name(n)} := {claim.size(n)}%nat in" for n in list(claim.sorts)),
        *([f"forall {binders},"] if binders else []),
        *(f"let {line} in" for line in _lets(claim, for_checker=False)),
        *(f"({_symmetry(claim, swap)}) ->" for swap in claim.swaps),
        *(f"{closed(hypothesis)} ->" for hypothesis in claim.hypotheses),
        " /\\ ".join(map(closed, claim.goals)),
    ]
    return "\n  ".join(lines)


def _caveat(claim: Translation) -> str:
    if claim.has_pe:
        return (
            "A special case: pE is the average over a few points. That the claim holds for every\n"
            "   pseudo-expectation of its degree is not checked here."
        )
    return "At the sizes that it fixes; the certificate is for every size." if claim.sorts else ""


def _lets(claim: Translation, for_checker: bool) -> Iterable[str]:
    for name, formula in claim.lets.items():
        binders = "".join(f" ({claim.index_name(index)} : nat)" for index in formula.free)
        yield f"{claim.names[name]}{binders} := {formula.written(for_checker)}"


def _symmetry(claim: Translation, swap: Swap) -> str:
    axes, name = claim.axes(swap.symbol), claim.names[swap.symbol.name]
    indices = claim.spare(len(axes))
    swapped = " ".join(_swapped(indices, swap.place))
    ranges = [(index, claim.size_name(sort)) for index, sort in zip(indices, axes, strict=True)]
    return for_all(ranges, f"{name} {' '.join(indices)} = {name} {swapped}")


def _swapped(items: Sequence[str], k: int) -> list[str]:
    return [*items[:k], items[k + 1], items[k], *items[k + 2 :]]


def _symmetrised(claim: Translation) -> list[str]:
    """Sort the indices of symmetric families. Each swap leads to a position that comes later."""
    equations = []
    for symbol in claim.symbols:
        axes = claim.axes(symbol)
        for at in reversed(list(claim.positions(axes))) if symbol.symmetric else ():
            if at != claim.canonical(symbol, at):
                place = next(k for k in range(len(at)) if at[k] > at[k + 1])
                swap = f"swap{claim.swaps.index(Swap(symbol, place)) + 1}"
                equations.append(f"?({_applied(claim, swap, axes, at)})")
    rewriting = ",\n    ".join(equations)
    return [f"all: cbv [sum average] in *; rewrite {rewriting} in *."] if equations else []


def _module(
    claim: Translation, name: str, entry: Callable[[Symbol, _Subscripts], str], lines: Sequence[str]
) -> str:
    """The claim's names again, now as the checker's expressions, and then `lines`."""
    definitions = [
        *(f"{claim.size_name(sort)} := {claim.size(sort)}%nat" for sort in list(claim.sorts)),
        *(
            f"{claim.names[s.name]} : {'nat -> ' * len(claim.axes(s))}expr := "
            + _table(claim, claim.axes(s), partial(entry, s))
            for s in claim.symbols
        ),
        *_lets(claim, for_checker=True),
    ]
    head = [f"Module {name}.", "Import SoS SoS.Notations.", "Local Open Scope expr_scope."]
    return "\n".join([*head, *(f"Definition {d}." for d in definitions), *lines, f"End {name}."])


def _table(claim: Translation, axes: Sequence[str], entry: Callable[[_Subscripts], str]) -> str:
    """A function of one index for each axis."""
    indices = claim.spare(len(axes))

    def cases(at: _Subscripts) -> str:
        if len(at) == len(axes):
            return entry(at)
        *first, last = (cases((*at, k)) for k in range(claim.size(axes[len(at)])))
        arms = "".join(f"{_natural(k)} => {text} | " for k, text in enumerate(first))
        return f"match {indices[len(at)]} with {arms}_ => {last} end" if first else last

    return (f"fun {' '.join(indices)} : nat => " if axes else "") + cases(())


def _size(claim: Translation) -> int:
    """How many entries the families have, which the limit `terms` bounds."""
    count = sum(prod(map(claim.size, claim.axes(symbol))) for symbol in claim.symbols)
    limits.require("terms", count + sum(map(claim.size, claim.sorts)), "the claim at these sizes")
    return count


def _entries(claim: Translation) -> dict[tuple[Symbol, _Subscripts], int]:
    """The number of each unknown real."""
    keys = (
        (symbol, claim.canonical(symbol, at))
        for symbol in claim.symbols
        for at in claim.positions(claim.axes(symbol))
    )
    return {key: number for number, key in enumerate(dict.fromkeys(keys), 1)}


def _sorts(formula: CoqFormula) -> list[str]:
    return [index.sort for index in formula.free]


def _positions(claim: Translation, formula: CoqFormula) -> list[_Subscripts]:
    count = prod(map(claim.size, _sorts(formula)))
    limits.require("steps", count, "the number of instances at these sizes")
    return list(claim.positions(_sorts(formula)))


def _natural(position: int) -> str:
    return f"{position + 1}%nat"


def _at(claim: Translation, formula: CoqFormula, at: _Subscripts) -> str:
    """An instance of a relation of the claim, for the checker."""
    values = zip(formula.free, at, strict=True)
    settings = "".join(f"let {claim.index_name(i)} := {_natural(k)} in " for i, k in values)
    return f"({settings}{formula.written(for_checker=True)})"


def _applied(claim: Translation, fact: str, sorts: Sequence[str], at: _Subscripts) -> str:
    arguments = (
        f"{_natural(k)} (SoS.within {k + 1} {claim.size(sort)} eq_refl)"
        for sort, k in zip(sorts, at, strict=True)
    )
    return " ".join([fact, *arguments])


def _each(count: int) -> str:
    """The tactic that leaves one goal for each value of `count` indices."""
    return "; ".join(["SoS.each_index"] * count) or "idtac"


def _split(goals: Sequence[CoqFormula]) -> str:
    first = _each(len(goals[0].free))
    return f"split; [{first} | {_split(goals[1:])}]" if goals[1:] else first


def _concluded(conjunction: str, count: int) -> str:
    """Name its parts g1, g2 and so on. `destruct` would be several times slower."""
    pattern = "".join(f"g{k} & " for k in range(1, count + 1))
    return (
        f"pose proof ({conjunction}) as all; revert all; intros ({pattern}_)." if count else _SKIP
    )


def _numbered(stem: str, items: Sequence[object]) -> list[str]:
    return [f"{stem}{k}" for k in range(1, len(items) + 1)]


def _definition(name: str, kind: str, items: Sequence[str]) -> str:
    return f"Definition {name} : list SoS.{kind} :=\n  {listed(items, _ITEM)}."


def _check(module: str, name: str, *lists: str) -> str:
    """`vm_cast_no_check` skips no check: Coq's kernel does the computation at Qed."""
    arguments = " ".join(f"{module}.{each}" if each else "[]" for each in lists)
    return (
        f"Lemma {module}_{name} : SoS.check {arguments} = true.\n"
        "Proof. vm_cast_no_check (eq_refl true). Qed."
    )


def _sound(module: str, name: str = "checked") -> str:
    return f"SoS.sound _ _ _ {module}_{name}"


def _file_part(
    data: str, checks: Sequence[str], note: str, name: str, statement: str, script: Sequence[str]
) -> str:
    lines = [data, "", *checks, "", *([f"(* {note} *)"] if note else [])]
    lines += [f"Theorem {name} :", f"  {statement}.", "Proof."]
    return "\n".join([*lines, *(f"  {line}" for line in script if line != _SKIP), "Qed.", ""])
