"""A witness in exact arithmetic, as a certificate that the kernel checks with no solver.

The hypotheses are the constraints of the program and the goal is 0 >= 1, so "refuted" says that
the program has a solution. Constraint (4), which speaks of every v or P, is stated as an identity
between its coefficients and those of

    sum_r weight_r <F_r, P>^2 + <R, P (x) P> + d^2 tol |P|^2,    with every |R_abce| <= tol.

The last two terms form a diagonally dominant matrix, and so a sum of squares. They absorb the
error of a rounded LDL factorisation, since an exact one has thousands of digits at d = 8. With
P = v v^T, only the symmetrised coefficients have to agree.
"""

from __future__ import annotations

from collections.abc import Sequence
from decimal import Decimal, localcontext
from fractions import Fraction
from math import comb, floor, lcm, log10

import numpy as np

from sosproof import limits
from sosproof.claims import Certificate
from sosproof.elaborate.problem import Problem
from sosproof.errors import SolverError
from sosproof.kernel import Witness
from sosproof.robust.kurtosis import need, pairs
from sosproof.robust.program import Array, Gaussian, RobustProgram, Rows, Stage, Tensor, trace_form

_SPREAD = "(M#[a,b,c,e] - Sigma#[a,b]*Sigma#[c,e])"
_TRACE_FORM = "(X[a,c]*X[b,e] + X[a,e]*X[b,c])/2"
_DECLARE = (
    "var x#[n,d] w#[n] mu#[d] z#[n,d]",
    "var Sigma#[d,d] symmetric",
    "var M#[d,d,d,d] symmetric",
    "var F#[m,d,d] weight#[m] R#[d,d,d,d] tol#",
    f"let rest#[a,b,c,e] = R#[a,b,c,e] + {{area}}*tol#*{_TRACE_FORM.replace('X', 'I')}",
    "let squares#[a,b,c,e] = sum[r](weight#[r]*F#[r,a,b]*F#[r,c,e]) + rest#[a,b,c,e]",
)
_GIVEN = (
    "w#[i]^2 == w#[i]",
    "E[i](w#[i]) == {kept}",
    "w#[i]*x#[i,a] == w#[i]*y[i,a]",
    "mu#[a] == E[i](x#[i,a])",
    "z#[i,a] == x#[i,a] - mu#[a]",
    "Sigma#[a,b] == E[i](z#[i,a]*z#[i,b])",
    "M#[a,b,c,e] == E[i](z#[i,a]*z#[i,b]*z#[i,c]*z#[i,e])",
    "weight#[r] >= 0",
    "R#[a,b,c,e] <= tol#",
    "R#[a,b,c,e] >= -tol#",
)


def certify(data: Array, stages: Sequence[Stage]) -> Certificate:
    """State each stage's program about the data, and have the kernel check its witness."""
    n, d = data.shape
    work = len(stages) * n * comb(d + 3, 4)
    limits.require("evaluations", work, f"an exact check of {n} rows and {d} columns")
    y = _exact(data)
    declare = ["index i : n", "index a b c e : d", "index r : m", "param y[n,d] I[d,d]"]
    given = ["I[a,a] == 1", "sum[b](I[a,b]^2) == 1"]  # so I is the identity
    values = {"y": y, "I": _exact(np.eye(d))}
    for stage in stages:
        suffix = str(stage.program.algorithm) if len(stages) > 1 else ""
        lines, hypotheses = _statement(stage.program, n, d)
        declare += [line.replace("#", suffix) for line in lines]
        given += [line.replace("#", suffix) for line in hypotheses]
        found = _values(data, y, np.asarray(stage.points), stage.program)
        values |= {name + suffix: array for name, array in found.items()}
    tables = {name: dict(np.ndenumerate(array)) for name, array in values.items()}
    witness = Witness({"n": n, "d": d, "m": d * (d + 1) // 2}, tables)
    return Certificate.of_witness(Problem(tuple(declare), tuple(given), "0 >= 1"), witness)


def _statement(program: RobustProgram, n: int, d: int) -> tuple[list[str], list[str]]:
    """The declarations and the hypotheses, with # where the names of two stages differ."""
    slack = _decimal(program.slack)
    declare = [line.format(area=d * d) for line in _DECLARE]
    given = [line.format(kept=Fraction(n - program.budget, n)) for line in _GIVEN]
    if program.algorithm == 1:
        gap = f"(2 + {slack})*Sigma#[a,b]*Sigma#[c,e] - {_SPREAD} - squares#[a,b,c,e]"
        declare.append(f"let gap#[a,b,c,e] = {gap}")
        return declare, [*given, "gap#[a,b,c,e] + gap#[a,c,b,e] + gap#[a,e,b,c] == 0"]
    declare.append("param unit#[d,d] symmetric")
    spread = _SPREAD
    if program.repair == "a":
        spread = f"({_SPREAD}/2 + {_TRACE_FORM.replace('X', 'Sigma#')})"
    norm = _TRACE_FORM.replace("X", "unit#")
    given.append(f"(2 + {slack})*{norm} - {spread} == squares#[a,b,c,e]")
    if program.repair == "b":
        declare.append("var L#[d,d] pivot#[d]")
        room = f"(1 + {slack})*unit#[a,b] - Sigma#[a,b]"
        given += ["pivot#[c] >= 0", f"{room} == sum[c](pivot#[c]*L#[c,a]*L#[c,b])"]
    return declare, given


def _values(data: Array, y: Tensor, points: Array, program: RobustProgram) -> dict[str, Tensor]:
    n = len(data)
    moved = np.any(points != data, axis=1)
    x = y.copy()
    x[moved] = _exact(points[moved])
    w = np.full(n, Fraction(1))
    w[np.argsort(~moved, kind="stable")[: program.budget]] = Fraction(0)  # exactly eps n zeros
    mu = x.sum(axis=0) / n
    z = x - mu
    sigma, fourth = _moment_tensors(z)
    slack = Fraction(_decimal(program.slack))
    root = Gaussian.of(points).root if program.root is None else program.root
    unit = _exact(root) @ _exact(root).T
    values = {"x": x, "w": w, "mu": mu, "z": z, "Sigma": sigma, "M": fourth}
    form = program.form(slack, np.multiply.outer(sigma, sigma), fourth, unit)
    if program.algorithm == 2:
        values["unit"] = unit
    elif sigma.any():
        form = form + _vanishing_part(points, program)
    if program.repair == "b":
        values["pivot"], values["L"] = _squares((1 + slack) * unit - sigma)
    return values | _decomposition(form, root)


def _decomposition(form: Tensor, root: Array) -> dict[str, Tensor]:
    """The weight, F, R and tol of a form whose scale is that of the covariance root root^T."""
    d = len(root)
    a, b, _ = pairs(d)
    tol, weights, rows = Fraction(0), np.full(len(a), Fraction(0)), _exact(np.eye(len(a)))
    if form.any():  # it is 0 at an exact fit
        # The witness has a margin of 1e-6 times the least variance squared; tol takes little of it.
        exponent = floor(-4 * log10(d * np.abs(np.linalg.inv(root)).max()) - 2 * log10(d)) - 9
        tol = Fraction(10) ** exponent
        form = form - d * d * tol * trace_form(_exact(np.multiply.outer(np.eye(d), np.eye(d))))
        with localcontext(prec=len(str(int(np.abs(form).max() / tol))) + 6):
            rounded = np.frompyfunc(lambda q: Decimal(q.numerator) / q.denominator, 1, 1)
            factors = _squares(rounded(form[a, b][:, a, b]))
        weights, rows = (np.asarray(np.frompyfunc(Fraction, 1, 1)(factor)) for factor in factors)
    place = _places(d)
    remainder = form - (rows.T * weights @ rows)[place][:, :, place]
    return {"weight": weights, "F": rows[:, place], "R": remainder, "tol": np.array(tol)}


def _places(d: int) -> Rows:
    """For each entry of a symmetric matrix, its position in `pairs`."""
    a, b, _ = pairs(d)
    place = np.empty((d, d), dtype=np.intp)
    place[a, b] = place[b, a] = np.arange(len(a))
    return place


def _moment_tensors(z: Tensor) -> tuple[Tensor, Tensor]:
    """E z z and E z z z z, summed in integers."""
    n, d = z.shape
    scale = lcm(*{value.denominator for value in z.flat})
    whole = np.asarray(np.frompyfunc(int, 1, 1)(z * scale))
    (a, b, _), place = pairs(d), _places(d)
    products = whole[:, a] * whole[:, b]
    second = products.sum(axis=0) * Fraction(1, n * scale**2)
    fourth = products.T @ products * Fraction(1, n * scale**4)
    return second[place], fourth[place][:, :, place]


def _vanishing_part(points: Array, program: RobustProgram) -> Tensor:
    """The SDP's correction to the Gram matrix, rounded so that it vanishes exactly at v v^T."""
    d = points.shape[1]
    weights, place = pairs(d)[2], _places(d)
    gram = need(points, program).correction / np.outer(weights, weights)
    tensor = _exact(((gram + gram.T) / 2).round(10))[place][:, :, place]
    tensor = tensor - (tensor + tensor.transpose(0, 2, 1, 3) + tensor.transpose(0, 2, 3, 1)) / 3
    root = _exact(Gaussian.of(points).root)
    for _ in range(4):
        tensor = np.tensordot(tensor, root, (0, 1))
    return np.asarray(tensor)


def _squares(matrix: Tensor) -> tuple[Tensor, Tensor]:
    """Positive weights and rows with matrix == sum of weight * outer(row, row)."""
    weights, rows = [], []
    for k in range(len(matrix)):
        pivot = matrix[k, k]
        if pivot <= 0:
            raise SolverError(
                "the witness does not survive exact arithmetic, which happens when columns are "
                "collinear to nearly all their digits; leave one of them out"
            )
        weights.append(pivot)
        rows.append(matrix[k] / pivot)
        matrix = matrix - np.multiply.outer(matrix[k], rows[-1])
    return np.array(weights), np.array(rows)


def _decimal(value: float) -> Decimal:
    """The shortest decimal that rounds to the float: the number that a data file would show."""
    return Decimal(repr(float(value)))


def _exact(array: Array) -> Tensor:
    return np.array([Fraction(_decimal(value)) for value in array.flat]).reshape(array.shape)
