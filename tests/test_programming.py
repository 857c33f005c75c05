import cvxpy
import pytest
import sympy
from sympy import Eq, Rational

import sosproof
from sosproof.programming import SosProgram

x, y = sympy.symbols("x y")
NORM = x**2 + y**2


def solve(objective, constraints):
    cvxpy.Problem(cvxpy.Minimize(objective), constraints).solve(solver="CLARABEL")


@pytest.mark.parametrize(
    ("field", "degree", "region"),
    [
        ((-y - 3 * x**2 / 2 - x**3 / 2, 3 * x - y), 4, []),
        ((-y, x + (x**2 - 1) * y), 4, [NORM <= 1]),
        # The cubic terms must cancel, which ties two coefficients together exactly.
        ((-x + Rational(311, 99) * y**2, -y - Rational(7, 13) * x * y), 2, []),
    ],
)
def test_a_least_lyapunov_function_is_certified(field, degree, region):
    program = SosProgram()
    v = program.polynomial(sympy.Matrix([x, y]), degree, least=2)
    claims = [(v >= NORM, []), (v.diff(x) * field[0] + v.diff(y) * field[1] <= -NORM / 10, region)]
    size = program.to_cvxpy(v.subs({x: 1, y: 1}) + v.subs({x: 1, y: -1}))
    solve(size, [c for claim in claims for c in program.sos(*claim)])
    solution = program.certify()
    assert solution.distance < 1e-3 and solution(v).free_symbols == {x, y}
    for (claim, given), result in zip(claims, solution.results, strict=True):
        assert sosproof.check(result, solution(claim), given)


def test_unknowns_mix_with_other_variables_and_linear_constraints_are_exact():
    program, other = SosProgram(), cvxpy.Variable()
    a, b = program.unknown("a"), program.unknown("b")
    constraints = program.sos(a * x**2 + 2 * x + b >= 0) + program.sos(Eq(3 * a, 7 * b))
    solve(other, [*constraints, cvxpy.norm(program.to_cvxpy(sympy.Matrix([a, b]))) <= other])
    solution = program.certify()
    assert solution(3 * a - 7 * b) == 0 and 1 <= solution(a * b) < 1.001


def test_values_that_are_not_feasible_are_not_certified():
    program = SosProgram()
    c = program.unknown("c")
    program.sos(x**2 + c >= 0)
    with pytest.raises(sosproof.SolverError, match="solve a feasible"):
        program.certify()
    solve(0, [program.to_cvxpy(c) == -1])
    with pytest.raises(sosproof.SolverError, match="no exact solution"):
        program.certify()


@pytest.mark.parametrize(
    ("use", "message"),
    [
        (lambda p, c: p.sos(c**2 * x >= 0), "linearly"),
        (lambda p, c: p.sos(c * x**2 > 0), "margin"),
        (lambda p, c: p.sos(x >= 0, x >= c), "no unknown"),
        (lambda p, c: p.sos(x**4 >= c, degree=2), "too low"),
        (lambda p, c: p.to_cvxpy(c * x), "'x' is no unknown"),
        (lambda p, c: p.unknown("c"), "already in use"),
        (lambda p, c: p.certify(), "nothing to certify"),
    ],
)
def test_bad_input_is_named(use, message):
    program = SosProgram()
    with pytest.raises(sosproof.InputError, match=message):
        use(program, program.unknown("c"))
