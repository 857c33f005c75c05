"""From a problem to results: what the search is asked, and how its outcomes are certified."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from fractions import Fraction

from sosproof.algebra import Poly, radicals
from sosproof.certificate.verdict import CONTRADICTORY
from sosproof.claims import Certificate
from sosproof.elaborate.problem import Problem
from sosproof.errors import InputError
from sosproof.kernel import Moments, Relation, Statement, Theorem, Witness
from sosproof.render.certificates import write_witness
from sosproof.render.proofs import WrittenProof
from sosproof.render.scripts import Script
from sosproof.script.proofs import Wording
from sosproof.search import bisection, bounding, portfolio, written_squares
from sosproof.search.counterexample.grounding import least_value
from sosproof.search.outcomes import Cause, Decision, LowerBound, Note, Proofs, Unknown
from sosproof.search.result import Result
from sosproof.search.scheduler import Budget, ProofSearch
from sosproof.search.settings import SETTINGS
from sosproof.syntax import build
from sosproof.syntax import tree as s


def at_degree(problem: Problem, degree: int | None) -> Problem:
    """A pE whose degree is not declared takes the degree that the proof may have."""
    pe = problem.statements[0].pe
    if pe is None or degree is None or degree <= pe.degree or problem.scope.pe is not None:
        return problem
    return problem.changed(after=[s.Degree(build.token("pE"), degree, 1)])


def verdicts(
    problem: Problem,
    degree: int | None,
    budget: Budget,
    file: str | None = None,
    wording: Wording | None = None,
) -> Iterator[Result]:
    """The results of `prove`, of which the last one stands. The lemmas of `file` may be used."""
    problem = at_degree(problem, degree)
    if wording is None:
        problem.require_clear()
    doubt, first = problem.doubt(), problem.statements[0]
    hints = [str(doubt)] if doubt else []
    yield _unknown(problem, *hints)
    written: dict[Theorem, WrittenProof] = {}
    squares = written_squares.proof(problem, degree)
    outcomes = _decisions(problem, degree, budget, written, file, wording)
    for outcome in [Proofs((squares,))] if squares else outcomes:
        match outcome:
            case Unknown(notes):
                yield _unknown(problem, *(note.text for note in notes), *hints)
            case Proofs(theorems):
                certificate = Certificate.of_proofs(problem, theorems)
                if not wording and not written.keys().isdisjoint(theorems):
                    certificate = replace(certificate, text=str(Script(certificate, written)))
                result = _proved(certificate, degree)
                if wording:
                    result = replace(result, step=written.get(theorems[0]))
                yield result
                if CONTRADICTORY not in result.notices and are_contradictory(first, budget):
                    yield replace(result, notices=[*result.notices, CONTRADICTORY])
            case _ if doubt:
                yield Result.of_error(doubt)
            case Witness():
                yield Result.of(Certificate.of_witness(problem, outcome))
            case Moments():
                yield Result.of(Certificate.of_moments(problem, outcome))


def _decisions(
    problem: Problem,
    degree: int | None,
    budget: Budget,
    written: dict[Theorem, WrittenProof],
    file: str | None = None,
    wording: Wording | None = None,
) -> Iterator[Decision]:
    def by_lemmas(statement: Statement, direct: Callable[[Statement], ProofSearch]) -> ProofSearch:
        from sosproof.search.lemmas import LemmaProver

        prover = LemmaProver(problem, statement, degree, written, file, wording)
        return (yield from prover.search(direct, budget))

    return portfolio.decide(problem.statements, degree, budget, by_lemmas)


def _unknown(problem: Problem, *reasons: str) -> Result:
    result = Result("unknown", reason="; ".join(reasons), notices=list(problem.notices))
    return result.about(problem)


def _proved(certificate: Certificate, degree: int | None) -> Result:
    """Whoever asks for a degree may want to take pE next, so is told what that would need."""
    result = Result.of(certificate)
    if degree is None or result.products is None:
        return result
    notice = (
        f"the proof multiplies {result.products} hypotheses, so it passes only to a pE that "
        f"satisfies their products, as with 'pE degree {degree} products {result.products}'"
    )
    return replace(result, notices=[*result.notices, notice])


def are_contradictory(statement: Statement, budget: Budget) -> bool:
    """Whether a short search proves `0 > 0`. Mostly it ends at once, with a feasible point."""
    absurd = replace(statement, goal=Relation(Poly(), ">"), sos_in=())
    short = Budget(SETTINGS.contradiction, budget.deadline)
    outcomes = portfolio.decide([absurd], None, short) if statement.hypotheses else ()
    return any(isinstance(outcome, Proofs) for outcome in outcomes)


def best(
    problem: Problem, upper: bool | None, constant: str | None, degree: int | None, budget: Budget
) -> Iterator[Result]:
    """Ever better results. The goal is an expression, or an inequality with an unknown constant."""
    if isinstance(goal := problem.tree.goal, s.Assertion):
        return _constants(problem, constant or "C", upper, degree, budget)
    if constant is not None:
        raise InputError(f"to find the constant {constant}, give an inequality that holds it")
    return _extremes(problem, goal, bool(upper), degree, budget)


def _extremes(
    problem: Problem, expression: s.Expression, upper: bool, degree: int | None, budget: Budget
) -> Iterator[Result]:
    def claim(bound: Fraction) -> Problem:
        link = build.link(expression, "<=" if upper else ">=", build.number(bound))
        return at_degree(_unsplit(problem.changed(goal=build.assertion("goal", [link]))), degree)

    yield _no_bound(start := _clear(claim(Fraction(0))))
    known = written_squares.lower_bound(start, degree)
    steps = bounding.minimum(start.statement, degree, budget, _decider(claim, upper, degree), known)
    yield from _certified(start, claim, upper, steps, start.statement.goal.poly)


def _constants(
    problem: Problem, name: str, upper: bool | None, degree: int | None, budget: Budget
) -> Iterator[Result]:
    """Write the goal as `A + C*B >= 0`, and find the least C or, if B is negative, the greatest."""

    def claim(value: Fraction) -> Problem:
        let = s.Let(build.token(name), (), build.number(value))
        return at_degree(problem.changed(before=[let]), degree)

    problem = _unsplit(problem)
    general, slope = _slope(problem, name)
    yield _no_bound(start := _clear(claim(Fraction(0))))
    # At C = 0 a psd matrix may drop out of the claim, and its hypothesis with it.
    statement = replace(at_degree(general, degree).statement, goal=start.statement.goal)
    if upper is None:
        sign = bounding.sampled_sign(replace(statement, goal=Relation(slope, ">=")), budget)
        if sign is None:
            raise InputError(
                f"the coefficient of '{name}' has no fixed sign that was found; "
                f"ask for the least {name} with --upper or the greatest with --lower"
            )
        upper = sign > 0
    decide = _decider(claim, upper, degree)
    steps = bounding.bounds(statement, slope if upper else -slope, degree, budget, decide)
    for result in _certified(start, claim, upper, steps):
        is_bound = result.bound is not None
        yield replace(result, constant=name, optimal=result.optimal or None) if is_bound else result


def _clear(problem: Problem) -> Problem:
    problem.require_clear()
    if doubt := problem.doubt():
        raise doubt
    return problem


def _unsplit(problem: Problem) -> Problem:
    """`abs(t) <= s` is read as two relations, and `s - abs(t) >= 0` as one."""
    if len(problem.statements) == 1 or len((goal := problem.claim).links) > 1:
        return problem
    [link] = goal.links
    small, large = (link.left, link.right) if link.at.kind[0] == "<" else (link.right, link.left)
    slack = build.add([large, build.negative(small)])
    whole = build.link(slack, link.at.kind.replace("<", ">"), build.number(0))
    return problem.changed(goal=goal._replace(links=(whole._replace(distinct=link.distinct),)))


def _decider(
    claim: Callable[[Fraction], Problem], upper: bool, degree: int | None
) -> bisection.Decide:
    return lambda b, budget: _decisions(claim(-b if upper else b), degree, budget, {})


def _certified(
    start: Problem,
    claim: Callable[[Fraction], Problem],
    upper: bool,
    steps: Iterable[LowerBound | Note],
    objective: Poly | None = None,
) -> Iterator[Result]:
    """The result for each bound, whose claim is `claim` at its value."""
    result = _no_bound(start)
    for step in steps:
        if isinstance(step, Note):
            if not result:
                yield _no_bound(start, step)
            elif step.cause is Cause.INFEASIBLE and CONTRADICTORY not in result.notices:
                yield (result := replace(result, notices=[*result.notices, CONTRADICTORY]))
            continue
        if (value := -step.value if upper else step.value) != result.bound:
            certificate = Certificate.of_proofs(claim(value), [step.theorem])
            result = replace(Result.of(certificate), bound=value)
        point, gap = step.point, None
        if point is not None and objective is not None:
            gap = least_value(objective, point) - step.value
        minimiser = None if point is None else write_witness(point, start.scope)
        yield (result := replace(result, minimiser=minimiser, optimal=step.is_attained, gap=gap))


def _no_bound(problem: Problem, note: Note | None = None) -> Result:
    if problem.statement.universals:  # a note would be about the other hypotheses alone
        advice = "state the instances that matter as hypotheses, or give prove a constant"
        return _unknown(problem, f"no bound was certified; {advice}")
    doubt = ", and there may be none" if note and note.cause is Cause.UNBOUNDED else ""
    detail = f"; {note.text}" if note else ""
    return _unknown(problem, f"no bound was certified{doubt}{detail}")


def _slope(problem: Problem, name: str) -> tuple[Problem, Poly]:
    """The problem with the unknown as a `param`, and its coefficient in the goal."""
    if name in problem.scope.values.keys() - problem.scope.undeclared.keys():
        raise InputError(f"the unknown constant '{name}' must not be declared")
    if name not in problem.scope.undeclared:
        raise InputError(
            f"the inequality has no unknown constant '{name}'; name yours with --constant"
        )
    symbolic = problem.changed(before=[build.families("param", [(name, ())])])
    statement = symbolic.statement
    [atom] = Poly.entry(symbolic.scope.symbols[name]).atoms
    if statement.goal.kind != ">=":
        raise InputError(f"the best value of '{name}' is found for <= and >= only")
    if any(atom in inside.atoms for inside in radicals.nested([statement.goal.poly])[0][1:]):
        raise InputError(
            f"the unknown constant '{name}' must enter linearly, "
            "but it stands in a root, a denominator or an absolute value"
        )
    given = (*statement.hypotheses, *(r for each in statement.universals for r in each.relations))
    if symbolic.scope.symbols[name] in radicals.symbols_of(*(h.poly for h in given)):
        raise InputError(
            f"the unknown constant '{name}' may stand in the goal only, not in a hypothesis"
        )
    terms = statement.goal.poly.terms
    if any(monomial.count(atom) > 1 for monomial in terms):
        raise InputError(
            f"the unknown constant '{name}' must enter linearly, but it is multiplied by itself"
        )
    slope = Poly((tuple(a for a in m if a != atom), c) for m, c in terms.items() if atom in m)
    if not slope:
        raise InputError(f"the unknown constant '{name}' cancels out of the inequality")
    return symbolic, slope
