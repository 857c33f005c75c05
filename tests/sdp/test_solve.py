"""Every back end, on problems whose answer is planted."""

import subprocess
import sys
from importlib.util import find_spec

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

from sosproof import limits, sdp
from sosproof.errors import InputError, LimitError
from sosproof.pseudo import Relaxation
from sosproof.sdp import shape
from sosproof.sdp.adapters import clarabel
from sosproof.sdp.solution import Answer

QICS = pytest.param("qics", marks=pytest.mark.skipif(not find_spec("qics"), reason="an extra"))
SOLVERS = ["auto", "schur", "clarabel", "scs", QICS, "cvxpy:clarabel"]


def planted(cone, rows, seed, density=1.0):
    """A problem built around a complementary pair, and its optimum."""
    rng = np.random.default_rng(seed)
    x, s = [rng.normal(size=cone.free)], [np.zeros(cone.free)]
    for side in [1] * cone.nonnegative + list(cone.blocks):
        q = np.linalg.qr(rng.normal(size=(side, side)))[0]
        values = rng.uniform(0.5, 2, side) * rng.choice([-1, 1], side)
        x.append((q * np.maximum(values, 0) @ q.T).ravel())
        s.append((q * np.maximum(-values, 0) @ q.T).ravel())
    x, s = np.concatenate(x), np.concatenate(s)
    a = rng.normal(size=(rows, len(x))) * (rng.random((rows, len(x))) < density)
    c = a.T @ rng.normal(size=rows) + s
    return sdp.ConicProgram(cone, a, a @ x, c), c @ x


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("free", [0, 2])
def test_each_solver_finds_both_sides(solver, free):
    problem, optimum = planted(sdp.Cone(free, 3, (4, 2, 4)), 12, seed=1)
    solution = sdp.solve(problem, solver)
    assert solution.usable
    assert solution.primal_objective == pytest.approx(optimum, abs=1e-5)
    assert solution.dual_objective == pytest.approx(optimum, abs=1e-5)
    assert np.allclose(problem.a @ solution.x, problem.b, atol=1e-5)
    assert min(np.linalg.eigvalsh(m)[0] for m in solution.grams + solution.slacks) > -1e-5


CONES = st.builds(
    sdp.Cone,
    st.integers(0, 4),
    st.integers(0, 4),
    st.lists(st.integers(0, 6), max_size=4).map(tuple),
)


@settings(max_examples=120)
@given(CONES, st.integers(0, 25), st.integers(0, 1000), st.sampled_from([0.1, 1.0]))
def test_schur_survives_dependent_rows_and_columns(cone, rows, seed, density):
    problem, optimum = planted(cone, rows, seed, density)
    solution = sdp.solve(problem, "schur")
    assert solution.usable
    assert solution.primal_objective == pytest.approx(optimum, abs=1e-4, rel=1e-4)


@pytest.mark.parametrize("blocks, density", [((40,), 0.003), ((6,) * 60, 0.003), ((30, 3), 0.2)])
def test_schur_is_accurate_however_it_forms_the_complement(blocks, density):
    problem, optimum = planted(sdp.Cone(1, 0, blocks), 250, 3, density)
    solution = sdp.solve(problem, "schur", tolerance=1e-10)
    assert solution.error < 1e-9
    assert solution.dual_objective == pytest.approx(optimum, abs=1e-6)


@pytest.mark.parametrize("solver", SOLVERS)
def test_infeasibility_is_put_on_the_right_side(solver):
    cone, trace = sdp.Cone(blocks=(2,)), np.eye(2).reshape(1, 4)
    negative_trace = sdp.solve(sdp.ConicProgram(cone, trace, [-1.0]), solver)
    unbounded = sdp.solve(sdp.ConicProgram(cone, [[1.0, 0, 0, -1]], [0.0], -trace[0]), solver)
    assert (negative_trace.status, unbounded.status) == ("primal_infeasible", "dual_infeasible")
    assert negative_trace.dual_objective > 0 and negative_trace.dual_residual < 1e-6
    assert unbounded.primal_objective < 0 and unbounded.primal_residual < 1e-6


def test_inconsistent_equations_give_a_ray():
    rows = sdp.solve(sdp.ConicProgram(sdp.Cone(0, 2), [[1.0, 1], [2, 2]], [1.0, 3]), "schur")
    assert rows.status == "primal_infeasible"
    assert rows.dual_objective > 0 and rows.dual_residual < 1e-12
    columns = sdp.solve(
        sdp.ConicProgram(sdp.Cone(2, 1), [[1.0, 1, 1]], [1.0], [1.0, 2, 0]), "schur"
    )
    assert columns.status == "dual_infeasible"
    assert columns.primal_objective < 0 and columns.primal_residual < 1e-12


def test_a_large_sparse_block_goes_to_chordal_decomposition():
    side = 400
    path = np.eye(side, k=1) + np.eye(side, k=-1)
    diagonal = sparse.coo_array((np.ones(side), (range(side), range(0, side**2, side + 1))))
    problem = sdp.ConicProgram(sdp.Cone(blocks=(side,)), diagonal, np.ones(side), path.ravel())
    solution = sdp.solve(problem, tolerance=1e-7)
    assert solution.solver == "clarabel"
    assert solution.dual_objective == pytest.approx(-2 * (side - 1), rel=1e-6)


def test_memory_is_refused_before_solving():
    problem = sdp.ConicProgram(sdp.Cone(blocks=(200,)), np.ones((1, 40_000)), [1.0])
    with pytest.raises(LimitError, match="sdp_megabytes"):
        sdp.solve(problem, "clarabel")
    with limits.raised(sdp_megabytes=1), pytest.raises(LimitError, match="side 200"):
        sdp.solve(problem)


def test_fill_in_counts_against_the_limit_on_memory(monkeypatch):
    problem, optimum = planted(sdp.Cone(blocks=(3,) * 400), 900, seed=3, density=0.02)
    monkeypatch.setattr(shape, "_fastest", lambda *_: "clarabel")
    with limits.raised(sdp_megabytes=3):
        assert shape.fits(problem.cone, 900, "clarabel")
        with pytest.raises(LimitError, match=r"sparse factor needs about \d+ MB.*sdp_megabytes=3"):
            sdp.solve(problem, "clarabel")
        with pytest.raises(LimitError, match="sdp_megabytes"):
            sdp.solve(problem, sdp.INTERIOR)
        solution = sdp.solve(problem)
    assert solution.solver == "scs"
    assert solution.primal_objective == pytest.approx(optimum, rel=1e-3)


def test_a_panic_is_a_status_and_auto_recovers(monkeypatch):
    def panic(*_):
        raise type("PanicException", (BaseException,), {})("eigendecomposition failed")

    monkeypatch.setattr(clarabel, "run", panic)
    problem, optimum = planted(sdp.Cone(0, 0, (3,)), 3, seed=2)
    assert sdp.solve(problem, "clarabel").status == "failed"
    assert sdp.solve(problem).primal_objective == pytest.approx(optimum, abs=1e-6)


@pytest.mark.parametrize("mistake", [TypeError, KeyError, ValueError])
def test_a_programming_error_is_not_called_a_breakdown(monkeypatch, mistake):
    def run(*_):
        raise mistake("a bug")

    monkeypatch.setattr(clarabel, "run", run)
    with pytest.raises(mistake):
        sdp.solve(planted(sdp.Cone(0, 0, (3,)), 3, seed=2)[0])


def test_without_qics_the_default_solver_runs_and_warns(monkeypatch):
    monkeypatch.setitem(sys.modules, "qics", None)
    problem, optimum = planted(sdp.Cone(0, 0, (3,)), 3, seed=2)
    with pytest.warns(UserWarning, match=r"sosproof\[qics\]"):
        solution = sdp.solve(problem, "qics")
    assert (solution.solver, solution.dual_objective) == ("clarabel", pytest.approx(optimum))


def test_stopping_early_is_never_called_optimal():
    problem, _ = planted(sdp.Cone(1, 1, (5,)), 6, seed=4)
    for solver in ("schur", "clarabel", "scs"):
        assert sdp.solve(problem, solver, iterations=1).status == "failed"
        assert sdp.solve(problem, solver, time_limit=0).status == "time_limit"


def test_bad_input_is_named():
    cone = sdp.Cone(0, 1)
    with pytest.raises(InputError, match="b holds NaN"):
        sdp.ConicProgram(cone, [[1.0]], [np.nan])
    with pytest.raises(InputError, match="do not fit"):
        sdp.ConicProgram(cone, [[1.0, 2.0]], [1.0])
    for solver in ("mosek", "cvxpy:nothing"):
        with pytest.raises(InputError, match="no solver"):
            sdp.solve(sdp.ConicProgram(cone, [[1.0]], [1.0]), solver)


def read_sdpa(text):
    """As strict as CSDP, which wants a variable, and an entry for each variable."""
    count, _, sizes, costs, *entries = text.splitlines()
    sides = [abs(int(size)) for size in sizes.split()]
    matrices = [[np.zeros((side, side)) for side in sides] for _ in range(int(count) + 1)]
    for *place, value in map(str.split, entries):
        k, block, i, j = map(int, place)
        matrices[k][block - 1][[i - 1, j - 1], [j - 1, i - 1]] = float(value)
    first, *rest = (np.concatenate([m.ravel() for m in row]) for row in matrices)
    assert rest and all(row.any() for row in rest)
    b = [float(cost) for cost in costs.split()]
    return sdp.ConicProgram(sdp.Cone(blocks=tuple(sides)), np.array(rest), b, -first)


def test_the_sdpa_text_states_the_same_problem():
    problem, optimum = planted(sdp.Cone(1, 2, (3, 2)), 5, seed=5)
    solution = sdp.solve(read_sdpa(sdp.to_sdpa(problem)))
    assert solution.dual_objective == pytest.approx(optimum, abs=1e-5)


@pytest.mark.parametrize(
    "given, degree, objective, status",
    [
        (["x == 1", "x == 2"], 2, "x", "dual_infeasible"),
        (["x + y == 1", "x + y == 2", "x >= 0"], 2, None, "dual_infeasible"),
        (["x^2 <= 1"], 3, "x^3", "primal_infeasible"),
        (["x^2 <= 1"], 3, "-x^3", "primal_infeasible"),
    ],
)
def test_the_sdpa_text_of_a_degenerate_relaxation_is_readable(given, degree, objective, status):
    text = Relaxation(given, degree).to_sdpa(minimize=objective)
    assert sdp.solve(read_sdpa(text)).status == status


def test_auto_loads_no_heavy_package():
    code = "import sys; from sosproof import sdp; sdp.warm_up(); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, check=True)
    assert not {b"cvxpy", b"numba", b"sympy", b"scs"} & set(loaded.stdout.split())


@pytest.mark.parametrize("solver", ["schur", "clarabel"])
def test_a_caller_can_stop_at_a_rough_iterate(solver):
    problem, _ = planted(sdp.Cone(1, 1, (5,)), 6, seed=4)
    seen = []

    def enough(primal, dual, infeasibility):
        seen.append((primal, dual))
        return infeasibility < 1e-2

    rough = sdp.solve(problem, solver, enough=enough)
    assert rough.status == "inaccurate"
    assert rough.iterations < sdp.solve(problem, solver).iterations
    assert seen[-1] == pytest.approx((rough.primal_objective, rough.dual_objective))


def test_what_a_callback_raises_reaches_the_caller(capfd):
    def interrupt(*_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        sdp.solve(planted(sdp.Cone(1, 1, (5,)), 6, seed=4)[0], "clarabel", enough=interrupt)
    assert not capfd.readouterr().err


def test_an_interrupt_that_scs_takes_is_raised_again(monkeypatch):
    monkeypatch.setattr("scs.solve", lambda *_, **__: {"info": {"status_val": -5}})
    with pytest.raises(KeyboardInterrupt):
        sdp.solve(planted(sdp.Cone(0, 0, (3,)), 3, seed=2)[0], "scs")


def test_clarabel_gets_past_a_bad_first_factorisation():
    problem, optimum = planted(sdp.Cone(1, 1, (14,)), 50, seed=1)
    assert sdp.solve(problem, "clarabel").dual_objective == pytest.approx(optimum, abs=1e-4)


@pytest.mark.parametrize("status", ["primal_infeasible", "dual_infeasible"])
def test_a_false_claim_of_infeasibility_is_not_passed_on(monkeypatch, status):
    problem, optimum = planted(sdp.Cone(0, 0, (3,)), 3, seed=2)
    monkeypatch.setattr(clarabel, "run", lambda *_: Answer(status, -problem.c, problem.b, "none"))
    assert sdp.solve(problem, "clarabel").status == "failed"
    assert sdp.solve(problem).primal_objective == pytest.approx(optimum, abs=1e-6)


@pytest.mark.parametrize("status", ["primal_infeasible", "dual_infeasible"])
def test_a_false_claim_through_cvxpy_is_not_passed_on(monkeypatch, status):
    monkeypatch.setattr("sosproof.sdp.adapters.cvxpy._STATUS", {"optimal": status})
    assert sdp.solve(planted(sdp.Cone(0, 0, (3,)), 3, seed=2)[0], "cvxpy:scs").status == "failed"


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("cone, rows", [(sdp.Cone(0, 1, (2,)), 0), (sdp.Cone(), 2)])
def test_an_empty_side_is_no_failure(solver, cone, rows):
    assert sdp.solve(planted(cone, rows, seed=1)[0], solver).status == "optimal"


def test_another_programs_reader_takes_the_sdpa_file(tmp_path):
    qics = pytest.importorskip("qics")
    problem, optimum = planted(sdp.Cone(0, 2, (3, 2)), 5, seed=5)
    (path := tmp_path / "planted.dat-s").write_text(sdp.to_sdpa(problem))
    result = qics.Solver(qics.io.read_sdpa(str(path)), verbose=0).solve()
    assert abs(result["p_obj"]) == pytest.approx(abs(optimum), abs=1e-5)


@pytest.mark.parametrize("solver", ["schur", "clarabel", "scs"])
def test_work_is_repeatable_and_grows_with_size_and_iterations(solver):
    def work(side, **options):
        problem, before = planted(sdp.Cone(1, 1, (side,)), side, seed=4)[0], limits.spent()
        sdp.solve(problem, solver, **options)
        return limits.spent() - before

    assert 0 < work(5, iterations=2) < work(5) == work(5) < work(25)
