"""Random statements about arrays, with quantifiers and Loewner order. Imports nothing of ours."""

import itertools
import re
from contextlib import suppress
from fractions import Fraction

import numpy as np

from tests.array_oracle import DECLARE, is_psd, matrix, random_point, scalar, vector


def random_hypothesis(rng):
    """Its text and a test of it, in closed form if it has a quantifier."""

    def square(e):
        return e["u"] @ e["u"]

    def below_identity(e):
        return is_psd(e["S"]) and is_psd(np.eye(e["d"], dtype=int) - e["S"])

    def unequal(e):
        return all(p * q <= 0 for p, q in itertools.permutations(e["p"], 2))

    return rng.choice(
        [
            ("S >> 0", lambda e: is_psd(e["S"])),
            ("0 ⪯ S ⪯ eye(d)", below_identity),
            ("S >> outer(u, u)", lambda e: is_psd(e["S"] - np.outer(e["u"], e["u"]))),
            ("forall v[d]: v @ A @ v >= 0", lambda e: is_psd(e["A"] + e["A"].T)),
            ("forall v[d]: <u, v> <= norm(v)^2 + t", lambda e: square(e) <= 4 * e["t"]),
            ("sos v[d]: <u, v>^2 <= norm(v)^2", lambda e: square(e) <= 1),
            (
                "forall w[n] with 0 <= w[i] <= 1: sum[i](w[i]*p[i]) <= t",
                lambda e: sum(max(p, 0) for p in e["p"]) <= e["t"],
            ),
            ("norm(u) <= t", lambda e: e["t"] >= 0 and square(e) <= e["t"] ** 2),
            ("p[i]*p[j] <= 0 for i != j", unequal),
            ("1/(p[i] - p[j])^2 > 0 for i != j", lambda e: len(set(e["p"])) == e["n"]),
            ("A == A.T", lambda e: (e["A"] == e["A"].T).all()),
        ]
    )


def random_goal(rng):
    (s, f), (t, g) = (scalar(rng, rng.randint(0, 1)) for _ in range(2))
    (u, p), (v, q) = vector(rng, rng.randint(0, 1)), vector(rng, 0)
    (m, h), (w, k) = matrix(rng, rng.choice([0, 0, 1])), matrix(rng, 0)
    c = rng.choice([0, 1, 1, 2, 4])

    def psd_part(a):
        return is_psd(a + a.T)

    def by_gap(holds):
        """A relation for i != j, about 1/(p[i] - p[j])."""
        return lambda e: e["i"] == e["j"] or holds(e, 1 / (e["p"][e["i"]] - e["p"][e["j"]]))

    return rng.choice(
        [
            (f"{s} >= {t}", lambda e: f(e) >= g(e)),
            (f"{s}^2 + {t}^2 >= {c}*{s}*{t}", lambda e: f(e) ** 2 + g(e) ** 2 >= c * f(e) * g(e)),
            (f"{s}^2 > 0", lambda e: f(e) != 0),
            (f"{s} <= {c}*t", lambda e: f(e) <= c * e["t"]),
            (f"{s}*p[j] <= 0 for i != j", lambda e: e["i"] == e["j"] or f(e) * e["p"][e["j"]] <= 0),
            (f"{s}^2/{t} >= 0 for i != j", lambda e: e["i"] == e["j"] or f(e) ** 2 / g(e) >= 0),
            (f"{s}^2/(p[i] - p[j])^2 > 0 for i != j", by_gap(lambda e, r: f(e) * r != 0)),
            (
                f"{s}*(p[i] - p[j])/(p[i] - p[j]) >= {t} for i != j",
                by_gap(lambda e, _: f(e) >= g(e)),
            ),
            (f"{s}*{t}/{t} == {s}", lambda e: f(e) * g(e) / g(e) == f(e)),
            (f"{s}/{t}^2 <= |{s}|/{t}", lambda e: f(e) / g(e) ** 2 <= abs(f(e)) / g(e)),
            (f"{u} @ {m} @ {u} >= 0", lambda e: p(e) @ h(e) @ p(e) >= 0),
            (f"{u} @ S @ {v} >= 0", lambda e: p(e) @ e["S"] @ q(e) >= 0),
            (f"norm({u}) <= {c}", lambda e: p(e) @ p(e) <= c * c),
            (f"<{u}, u>^2 <= {c}*‖{u}‖^2", lambda e: (p(e) @ e["u"]) ** 2 <= c * p(e) @ p(e)),
            (f"|<{u}, {v}>| <= ‖{u}‖*‖u‖", lambda e: (p(e) @ q(e)) ** 2 <= p(e) @ p(e) * e["uu"]),
            (f"tr({m} @ {w}) >= 0", lambda e: np.trace(h(e) @ k(e)) >= 0),
            (f"tr({m} @ {w}) == <{m}, {w}>", lambda e: np.trace(h(e) @ (k(e) - k(e).T)) == 0),
            (f"{m} @ {w} == {w} @ {m}", lambda e: (h(e) @ k(e) == k(e) @ h(e)).all()),
            (f"({m} @ {u}) == {u} @ {m}.T", lambda e: (h(e) @ p(e) == p(e) @ h(e).T).all()),
            (f"{m} + {m}.T >> 0", lambda e: psd_part(h(e))),
            (f"{w} @ S @ {w}.T >> 0", lambda e: is_psd(k(e) @ e["S"] @ k(e).T)),
            (f"outer({v}, {v}) << {c}*S", lambda e: is_psd(c * e["S"] - np.outer(q(e), q(e)))),
            (f"forall z[d]: z @ {m} @ z >= 0", lambda e: psd_part(h(e))),
            (f"sos z[d]: <{v}, z>^2 <= {c}*‖z‖^2", lambda e: q(e) @ q(e) <= c),
        ]
    )


class Arrays:
    declare = DECLARE

    def __init__(self, rng):
        self.hypotheses = [random_hypothesis(rng)][: rng.choice([0, 1, 1])]
        self.given = [text for text, _ in self.hypotheses]
        self.goal, self.holds = random_goal(rng)

    def is_counterexample(self, e):
        """A quotient must be defined at every value of its indices."""
        if not all(holds(e) for _, holds in self.hypotheses):
            return False
        names = sorted(set(re.findall(r"\b[ijkab]\b", self.goal)))
        places = itertools.product(*(range(e["n" if i in "ijk" else "d"]) for i in names))
        e = e | {"uu": e["u"] @ e["u"]}
        with suppress(ZeroDivisionError):
            return False in [
                bool(self.holds(e | dict(zip(names, at, strict=True)))) for at in places
            ]
        return False

    def is_refuted_by(self, result):
        """Moments against an `sos` goal come with a point, and all these goals are quadratic."""
        point = result.witness or result.pseudo_expectation["at"]
        exact = np.frompyfunc(Fraction, 1, 1)
        values = {name: exact(np.array(c, dtype=object)) for name, c in point["values"].items()}
        is_symmetric = (values["S"] == values["S"].T).all()
        return is_symmetric and self.is_counterexample(point | values)

    def fails_somewhere(self, rng, result=None):
        points = (self._sample(rng) for _ in range(10))
        return any(map(self.is_counterexample, points))

    def _sample(self, rng):
        """A random point, which is drawn again a few times until it meets the hypotheses."""
        for _ in range(8):
            e = random_point(rng)
            if rng.random() < 0.5:
                e |= {"S": e["S"] @ e["S"] / rng.choice([1, 36]), "A": e["A"] + e["A"].T}
                e |= {"u": e["u"] / 3, "t": abs(e["t"])}
            if all(holds(e) for _, holds in self.hypotheses):
                break
        return e
