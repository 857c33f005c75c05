"""Properties of the prover, the checker, the pE toolkit and the estimator, on drawn inputs."""

from fractions import Fraction

import numpy as np
import pytest
import sympy
from hypothesis import given, reject, settings
from hypothesis import strategies as st

import sosproof
from sosproof import strategies as sos
from sosproof.algebra import Evaluator
from sosproof.elaborate.problem import Problem
from sosproof.kernel import Witness
from sosproof.robust import estimate
from sosproof.search import answers
from sosproof.search.scheduler import Budget
from sosproof.symbolic import to_problem, to_sympy

CERTIFICATES = sos.certificates() | sos.certificates(indexed=True)
EXPECTATIONS = sos.distributions("x y z") | sos.pseudo_expectations("x y z")
QUADRATICS = sos.polynomials("x y z", max_degree=2)
few = settings(max_examples=25)


def verdict(goal, seconds=60):
    """In this process, to save a fork for each example. The deadline guards against a hang."""
    problem = to_problem(sympy.Ge(goal, 0, evaluate=False))
    return list(answers.verdicts(problem, None, Budget.of_seconds(seconds)))[-1].verdict


@few
@given(sos.sos_polynomials())
def test_a_sum_of_squares_is_never_refuted(p):
    assert verdict(p, seconds=2) in ("proved", "unknown")


@few
@given(sos.sos_polynomials())
def test_a_sum_of_squares_inside_the_cone_is_proved(p):
    x, y = sympy.symbols("x y")
    assert verdict(p + (1 + x**2 + y**2) ** 2 / 1000) == "proved"


@few
@given(sos.sos_polynomials(), sos.points(declare="var x y"))
def test_a_sum_of_squares_is_refuted_above_one_of_its_values(p, point):
    assert verdict(p - p.subs(point) - sympy.Rational(1, 10**9)) == "refuted"


@settings(max_examples=60)
@given(CERTIFICATES)
def test_a_certificate_checks_and_fails_once_its_goal_is_tightened(certificate):
    report = sosproof.check(certificate)
    assert report.verdict == "proved" and report.degree <= 4
    tighter = certificate["goal"].replace(">= 0", ">= 1e-9")
    assert sosproof.check(certificate | {"goal": tighter}).verdict == "invalid"


@few
@given(sos.certificates(), st.data())
def test_a_checked_goal_holds_wherever_its_hypotheses_do(certificate, data):
    problem = Problem.from_json(certificate)
    try:
        point = data.draw(sos.points(problem.given, declare=problem.declare))
    except sosproof.InputError:
        reject()  # the drawn hypotheses may have no rational solution
    assert to_sympy(problem.claim.links[0].left).subs(point) >= 0


@settings(max_examples=40)
@given(
    sos.indexed_expressions("p[n] x[n,d] t"),
    sos.points(declare="var p[n] x[n,d] t", sizes={"n": (1, 3), "d": (1, 2)}),
)
def test_the_normal_form_has_the_value_that_sympy_gives(expression, point):
    sizes = {name: point[name] for name in "nd"}

    def value(node, at):
        if isinstance(node, sympy.Sum):
            *inner, (index, _, size) = node.limits
            body = sympy.Sum(node.function, *inner) if inner else node.function
            return sum(value(body, at | {index: k}) for k in range(sizes[size.name]))
        if isinstance(node, sympy.Indexed):
            return sympy.Rational(point[node.base.name][tuple(at[i] for i in node.indices)])
        if node.is_Atom:
            return sympy.Rational(point[node.name]) if node.is_Symbol else node
        return node.func(*(value(argument, at) for argument in node.args))

    tables = {name: dict(np.ndenumerate(point[name])) for name in "pxt"}
    poly = to_problem(sympy.Ge(expression, 0, evaluate=False)).statement.goal.poly
    evaluator = Evaluator(sizes, Witness(sizes, tables).lookup, Fraction)
    assert evaluator.value(poly, {}) == value(expression, {})


@few
@given(EXPECTATIONS, QUADRATICS, QUADRATICS)
def test_cauchy_schwarz_holds_for_each_pe(pe, p, q):
    assert pe(p * q) ** 2 <= (pe(p**2) + 1e-9) * (pe(q**2) + 1e-9) * (1 + 1e-6)


@few
@given(EXPECTATIONS, sos.polynomials("x y z", max_degree=1))
def test_reweighting_by_a_positive_sum_of_squares_gives_a_pe(pe, root):
    reweighted = pe.reweight(1 + root**2)
    assert reweighted(1) == pytest.approx(1)
    assert reweighted.least_eigenvalue >= -1e-9 * np.abs(reweighted.moment_matrix()).max()


@settings(max_examples=10)
@given(sos.corrupted_samples(n=400, d=(1, 2), eps=0.05))
def test_the_robust_mean_is_close_under_every_attack(sample):
    error = estimate(sample.points, 0.05).mean - sample.mean
    assert error @ np.linalg.solve(sample.covariance, error) < 0.6**2
