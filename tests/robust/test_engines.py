"""Each engine solves the program that it claims to solve."""

from fractions import Fraction
from itertools import repeat

import numpy as np
import pytest

from sosproof.algebra import Evaluator, Poly, Symbol
from sosproof.errors import InputError, LimitError, SolverError
from sosproof.pseudo import Relaxation
from sosproof.robust import estimate, full, sos
from sosproof.robust.adversaries import errors
from sosproof.robust.kurtosis import need
from sosproof.robust.program import RobustProgram, default_slack
from tests.robust.samples import FORMS, attacked, covariance, gaussian, least_slack

SKEWED = gaussian(40, 2) @ [[1.1, 0.4], [0, 0.8]] + 0.2 * gaussian(40, 2) ** 2


def program(algorithm, repair, slack, budget=0):
    return RobustProgram(algorithm, budget, slack, repair, np.eye(2) if algorithm == 2 else None)


@pytest.mark.parametrize(("algorithm", "repair"), FORMS)
def test_the_slack_that_points_need_is_that_of_the_definition(algorithm, repair):
    found = need(SKEWED, program(algorithm, repair, -2)).slack
    assert found == pytest.approx(least_slack(SKEWED, algorithm, repair), abs=3e-3)


def test_the_printed_algorithm_2_admits_points_that_the_repairs_refuse():
    points = np.array([[2.0], [-2.0]])
    assert estimate(points, 0, algorithm=2, repair="none", whiten=False, slack=0).slack == 0
    for repair, slack in (("a", 14), ("b", 3)):
        options = {"algorithm": 2, "repair": repair, "whiten": False}
        assert estimate(points, 0, slack=slack + 0.01, **options).covariance == pytest.approx(4)
        with pytest.raises(SolverError, match="no solution of Algorithm 2"):
            estimate(points, 0, slack=slack - 0.01, **options)


@pytest.mark.parametrize("attack", ["far", "tail", "worst"])
@pytest.mark.parametrize(("algorithm", "repair"), FORMS)
def test_a_witness_satisfies_the_constraints(algorithm, repair, attack):
    points = attacked(300, 2, 21, attack).points
    found = estimate(points, 0.07, algorithm=algorithm, repair=repair, whiten=False)
    assert found.engine == "witness"
    assert np.any(found.witness != points, axis=1).sum() <= 21
    assert least_slack(found.witness, algorithm, repair) <= found.slack
    assert found.mean == pytest.approx(found.witness.mean(axis=0))
    assert found.covariance == pytest.approx(covariance(found.witness))


@pytest.mark.parametrize("repair", ["none", "a", "b"])
def test_a_block_at_actual_points_is_algorithm_2(repair):
    def value(poly):
        def lookup(symbol, _):
            return Fraction(SKEWED[3, int(symbol.name[-2]) - 1])

        return float(Evaluator({}, lookup, Fraction).value(poly, {}))

    def least_eigenvalue(slack):
        block = full.condition(SKEWED, [3], program(2, repair, slack, 1))
        matrices = ([list(map(value, row)) for row in c.matrix] for c in block.constraints)
        return min(np.linalg.eigvalsh(matrix)[0] for matrix in matrices)

    slack = least_slack(SKEWED, 2, repair)
    assert least_eigenvalue(slack - 0.01) < 0 < least_eigenvalue(slack + 0.01)


@pytest.mark.parametrize("algorithm", [1, 2, "both"])
@pytest.mark.parametrize(("n", "d", "count"), [(100, 2, 1), (30, 1, 2)])
def test_degree_12_passes_the_toolkits_check(n, d, count, algorithm):
    points, rows = attacked(n, d, count, distance=1e6)
    found = estimate(points, count / n, algorithm=algorithm, degree=12)
    assert (found.engine, found.degree, found.witness) == ("full", 12, None)
    assert found.pseudo_expectation.degree == 12
    assert found.pseudo_expectation.satisfies()
    assert found.outliers.tolist() == rows.tolist()
    kept = np.delete(points, rows, axis=0)
    assert max(errors(found.mean, found.covariance, kept.mean(axis=0), covariance(kept))) < 0.05


@pytest.mark.parametrize("degree", [4, 8])
def test_the_least_trace_is_that_of_moving_a_point_to_the_mean_of_the_rest(degree):
    points = gaussian(12, 1)
    least = min(np.delete(points, i).var() * 11 / 12 for i in range(12))
    found = estimate(points, 1 / 12, degree=degree, objective="trace", slack=4)
    assert found.covariance[0, 0] == pytest.approx(least, rel=1e-4)
    assert f"degree 12, not {degree}" in found.coverage


@pytest.mark.parametrize("objective", ["none", "trace"])
@pytest.mark.parametrize(("n", "d"), [(100, 2), (100, 1), (12, 2)])
def test_degree_12_solves_under_every_objective(n, d, objective):
    points, rows = attacked(n, d, 1, distance=50)
    found = estimate(points, 1 / n, engine="full", objective=objective)
    assert (found.outliers.tolist(), found.slack) == (rows.tolist(), default_slack(n, d))
    assert found.pseudo_expectation.satisfies()


@pytest.mark.parametrize(("n", "d", "degree", "distance"), [(40, 1, 12, 1e15), (20, 2, 6, 1e6)])
def test_the_relaxation_finds_an_outlier_with_no_pilot(monkeypatch, n, d, degree, distance):
    monkeypatch.delattr("sosproof.robust.api.find_pilot")
    monkeypatch.delattr("sosproof.robust.witness.solve")
    points, rows = attacked(n, d, 1, distance=distance)
    found = estimate(points, 1 / n, engine="sos", degree=degree)
    assert (found.engine, found.degree, found.outliers.tolist()) == ("sos", degree, rows.tolist())
    assert found.weights == pytest.approx(1.0 * (np.arange(n) != rows[0]), abs=1e-6)
    kept = np.delete(points, rows, axis=0)
    assert max(errors(found.mean, found.covariance, kept.mean(axis=0), covariance(kept))) < 0.3


@pytest.mark.parametrize("algorithm", [1, 2])
def test_with_one_replaced_row_conditioning_loses_nothing(algorithm):
    options = {"degree": 6, "objective": "trace", "slack": 0.5, "whiten": False}
    points = attacked(16, 1, 1, distance=4).points
    free, split = (
        estimate(points, 1 / 16, algorithm=algorithm, engine=e, **options) for e in ("sos", "full")
    )
    assert free.covariance == pytest.approx(split.covariance, rel=1e-5)


@pytest.mark.parametrize(("algorithm", "repair"), FORMS)
def test_the_free_system_at_actual_points_is_the_conditioned_one(algorithm, repair):
    y, rows, x = SKEWED[:5] + 1, [1, 3], {"2,1": 3, "2,2": -1, "4,1": 2, "4,2": 5}
    values = {f"{name}[{at}]": value for at, value in x.items() for name in "tx"}
    values |= {"u[2]": 1, "u[4]": 1, "v[1]": 2, "v[2]": 3}
    evaluator = Evaluator({}, lambda symbol, _: Fraction(values.get(symbol.name, 0)), Fraction)

    def numbers(part):
        c = part.constraints[0]
        polys = [c.relation.poly] if algorithm == 1 else np.ravel(c.matrix)
        return [float(evaluator.value(p, {})) for p in (*polys, *np.ravel(part.covariance))]

    u, two = [Poly.entry(Symbol(f"u[{i + 1}]")) for i in range(5)], program(algorithm, repair, 1, 2)
    free, equalities = sos._system(u, y, two, np.eye(2))
    assert not any(evaluator.value(h, {}) for h in equalities)
    assert numbers(free) == pytest.approx(numbers(full.condition(y, rows, two)))


def test_a_far_row_that_is_kept_counts_where_it_is():
    points = np.r_[gaussian(8, 1), [[1e5], [1e5], [1e5]]]
    found = estimate(points, 1 / 11, engine="sos", degree=4, objective="trace", slack=2)
    assert found.mean == pytest.approx(2e5 / 10, rel=1e-3)


def test_an_infeasible_relaxation_raises_the_slack_unless_it_is_fixed():
    points = attacked(30, 1, 2, distance=30).points
    assert "was raised" in " ".join(estimate(points, 1 / 30, engine="sos", degree=4).warnings)
    with pytest.raises(SolverError, match="infeasible"):
        estimate(points, 1 / 30, engine="sos", degree=4, slack=1)


@pytest.mark.parametrize("engine", ["sos", "full"])
def test_a_numerical_failure_is_not_blamed_on_the_data(monkeypatch, engine):
    solve, failures = Relaxation.solve, iter(range(2))

    def shaky(self, **options):
        if next(failures, None) is not None:
            raise SolverError("a breakdown")
        return solve(self, **options)

    monkeypatch.setattr(Relaxation, "solve", shaky)
    points = attacked(20, 1, 1).points
    warnings = " ".join(estimate(points, 0.05, engine=engine, degree=4).warnings)
    assert "failed numerically" in warnings and "heavier tails" not in warnings
    failures = repeat(0)
    with pytest.raises(SolverError, match=r"numerical failure.*nothing about the data"):
        estimate(points, 0.05, engine=engine, degree=4)


@pytest.mark.parametrize("engine", ["witness", "linear", "full"])
def test_no_engine_hides_two_far_points_by_replacing_one(engine):
    points = attacked(100, 1, 2, distance=30).points
    with pytest.raises(SolverError, match="at slack 1; there is a witness at slack"):
        estimate(points, 0.01, engine=engine, slack=1)


@pytest.mark.parametrize(("algorithm", "repair"), [*FORMS, ("both", "a")])
def test_the_linear_engine_withstands_outliers_at_a_million(algorithm, repair):
    points = attacked(600, 2, 30, distance=1e6).points
    found = estimate(points, 0.05, algorithm=algorithm, repair=repair, engine="linear")
    assert (found.engine, found.degree, found.covered) == ("linear", None, False)
    assert "weaker than the paper's" in found.coverage
    assert 0 < max(found.residuals) < 5e-3
    assert max(errors(found.mean, found.covariance)) < 0.2


@pytest.mark.parametrize(("algorithm", "repair"), FORMS)
def test_as_eps_vanishes_the_linear_engine_needs_the_samples_own_slack(algorithm, repair):
    corners = np.array([[-2.6, 0.3], [2.2, 0.5], [0.3, -1.2], [0.1, 1.0], [-0.2, 0.1], [0, 0.6]])
    points = np.repeat(corners, [400, 400, 1000, 1000, 800, 400], axis=0)
    slack = least_slack(points[::200], algorithm, repair)
    options = {"algorithm": algorithm, "repair": repair, "whiten": False, "engine": "linear"}
    found = estimate(points, 1 / len(points), slack=slack + 0.05, **options)
    assert found.covariance == pytest.approx(covariance(points), abs=0.01)
    with pytest.raises(SolverError):
        estimate(points, 1 / len(points), slack=slack - 0.2, **options)


def test_the_constraints_alone_keep_the_linear_engine_near_the_truth():
    points = attacked(1000, 1, 20, distance=100).points
    free, least = (estimate(points, 0.02, engine="linear", objective=o) for o in ("none", "trace"))
    assert 0.7 < least.covariance[0, 0] < free.covariance[0, 0] < 1.3


def test_auto_turns_to_the_linear_engine_when_a_fixed_slack_has_no_witness():
    points = np.random.default_rng(0).standard_t(3, (1000, 2))
    slack = 0.9 * estimate(points, 0.05).slack
    assert estimate(points, 0.05, slack=slack).engine == "linear"


def test_programs_that_are_too_large_or_too_slow_are_refused():
    with pytest.raises(LimitError, match="use the witness engine"):
        estimate(gaussian(1000, 3), 0.05, engine="full")
    for engine in ("sos", "full"):
        with pytest.raises(LimitError, match=r"\d{3}.* past the limit \w+=\d+"):
            estimate(gaussian(100, 2), 0.05, engine=engine)
    with pytest.raises(LimitError, match="linear relaxation of 12 columns"):
        estimate(gaussian(200, 12), 0.05, engine="linear")
    for engine in ("linear", "full"):
        with pytest.raises(SolverError, match="time"):
            estimate(gaussian(100, 2), 0.01, engine=engine, timeout=1e-9)
    with pytest.raises(InputError, match="only a witness can be saved"):
        estimate(gaussian(50, 1), 0.02, degree=4).certificate()
