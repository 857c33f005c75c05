"""Random text in the notation of arrays, with its value by NumPy. Imports nothing of ours."""

import itertools
from fractions import Fraction

import numpy as np

DECLARE = ["index i j k : n", "index a b : d", "var t p[n] u[d] x[n,d] A[d,d] S[d,d] symmetric"]


def scalar(rng, depth):
    """Text, and a function from the values of the names and indices to its value."""
    if depth == 0:
        i, j, a, b = rng.choice("ijk"), rng.choice("ijk"), rng.choice("ab"), rng.choice("ab")
        return rng.choice(
            [
                ("t", lambda e: e["t"]),
                ("n", lambda e: Fraction(e["n"])),
                ("(1/d)", lambda e: Fraction(1, e["d"])),
                (f"p[{i}]", lambda e: e["p"][e[i]]),
                (f"A[{a},{b}]", lambda e: e["A"][e[a], e[b]]),
                (f"delta[{i},{j}]", lambda e: Fraction(e[i] == e[j])),
                (f"delta[{a},{b}]", lambda e: Fraction(e[a] == e[b])),
            ]
        )
    (s, f), (r, g) = scalar(rng, depth - 1), scalar(rng, rng.randrange(depth))
    (u, p), (v, q), (m, h) = vector(rng, depth - 1), vector(rng, 0), matrix(rng, depth - 1)
    names = rng.sample("ijk", rng.randint(2, 3))

    def distinct(e):
        tuples = itertools.permutations(range(e["n"]), len(names))
        return sum((f(e | dict(zip(names, at, strict=True))) for at in tuples), Fraction(0))

    return rng.choice(
        [
            (f"({s} - {r})", lambda e: f(e) - g(e)),
            (f"({s}*{r})", lambda e: f(e) * g(e)),
            (f"({s}/(1 + {r}^2))", lambda e: f(e) / (1 + g(e) ** 2)),
            (f"|{s}|", lambda e: abs(f(e))),
            (f"sqrt({s}^2)", lambda e: abs(f(e))),
            (f"(({s}^6)^(2/3))", lambda e: f(e) ** 4),
            (f"max({s}, {r}, 1)", lambda e: max(f(e), g(e), Fraction(1))),
            (f"min({s}, {r})", lambda e: min(f(e), g(e))),
            (f"<{u}, {v}>", lambda e: p(e) @ q(e)),
            (f"({u} @ {m} @ {v})", lambda e: p(e) @ h(e) @ q(e)),
            (f"(‖{u}‖^2)", lambda e: p(e) @ p(e)),
            (f"(norm({m})^2)", lambda e: (h(e) * h(e)).sum()),
            (f"tr({m})", lambda e: np.trace(h(e))),
            (f"({u})[a]", lambda e: p(e)[e["a"]]),
            (f"E[j]({s})", lambda e: sum(f(e | {"j": k}) for k in range(e["n"])) / e["n"]),
            (f"sum[b]({s})", lambda e: sum(f(e | {"b": k}) for k in range(e["d"]))),
            (f"sum[distinct {','.join(names)}]({s})", distinct),
        ]
    )


def vector(rng, depth):
    if depth == 0:
        i = rng.choice("ijk")
        return rng.choice(
            [
                ("u", lambda e: e["u"]),
                (f"x[{i}]", lambda e: e["x"][e[i]]),
                ("A[b]", lambda e: e["A"][e["b"]]),
            ]
        )
    (u, p), (m, h), (s, f) = vector(rng, depth - 1), matrix(rng, depth - 1), scalar(rng, depth - 1)
    return rng.choice(
        [
            (f"({m} @ {u})", lambda e: h(e) @ p(e)),
            (f"({u} @ {m})", lambda e: p(e) @ h(e)),
            (f"({s}*{u} - u)", lambda e: f(e) * p(e) - e["u"]),
            (f"E[i]({u})", lambda e: sum(p(e | {"i": k}) for k in range(e["n"])) / e["n"]),
            (f"array[a]({s})", lambda e: np.array([f(e | {"a": k}) for k in range(e["d"])])),
        ]
    )


def matrix(rng, depth):
    if depth == 0:
        return rng.choice(
            [
                ("A", lambda e: e["A"]),
                ("S", lambda e: e["S"]),
                ("eye(d)", lambda e: np.eye(e["d"], dtype=int) * Fraction(1)),
                ("(x.T @ x)", lambda e: e["x"].T @ e["x"]),
            ]
        )
    (m, h), (w, g) = matrix(rng, depth - 1), matrix(rng, 0)
    (u, p), (v, q) = vector(rng, depth - 1), vector(rng, 0)
    return rng.choice(
        [
            (f"({m} @ {w})", lambda e: h(e) @ g(e)),
            (f"({m} + {w}/2)", lambda e: h(e) + g(e) / 2),
            (f"({m}).T", lambda e: h(e).T),
            (f"({w}^2)", lambda e: g(e) @ g(e)),
            (f"outer({u}, {v})", lambda e: np.outer(p(e), q(e))),
        ]
    )


def random_point(rng):
    """The sizes, a value for each name, and one for each index."""
    n, d = rng.randint(1, 3), rng.randint(1, 2)

    def table(*shape):
        values = [Fraction(rng.randint(-3, 3)) for _ in range(int(np.prod(shape)))]
        return np.array(values).reshape(shape)

    e = {"t": table()[()], "p": table(n), "u": table(d), "x": table(n, d), "A": table(d, d)}
    e |= {"S": (half := table(d, d)) + half.T, "n": n, "d": d}
    return e | {index: rng.randrange(n if index in "ijk" else d) for index in "ijkab"}


def is_psd(matrix):
    """By Schur complements."""
    if not len(matrix):
        return True
    (pivot, *row), *rest = matrix
    if pivot < 0 or (not pivot and any(row)):
        return False
    ratios = [Fraction(entry) / (pivot or 1) for entry in row]
    return is_psd(
        [[a - first * r for a, r in zip(line, ratios, strict=True)] for first, *line in rest]
    )
