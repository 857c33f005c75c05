"""Facial reduction (Borwein and Wolkowicz): pass to smaller faces until one has an interior point.

If S = A^T y is PSD, every solution X has <S, X> = 0, so X = V^T Q V where the rows of V span the
kernel of S. The solver gives S in floats, and LLL finds an integer V.
"""

from __future__ import annotations

import time
from collections.abc import Generator, Iterator

import numpy as np

from sosproof.exact import lattice
from sosproof.exact.matrices import Indices, Integers
from sosproof.sdp.rounding.conditioning import conditioned
from sosproof.sdp.rounding.numeric import Centre, centre, matrices
from sosproof.sdp.rounding.projection import Exact, project
from sosproof.sdp.rounding.refinement import MOST_UNKNOWNS, refined_face
from sosproof.sdp.rounding.system import HomogeneousSystem

_SOLVES = 20  # for one search, wrong turns included
_EXPOSED = 1e3  # how far above the noise an eigenvalue must be to count as a direction lost


def reduced(system: HomogeneousSystem) -> HomogeneousSystem | None:
    """The system without what signs and linear algebra rule out; None if that is everything."""
    system = system.pruned()
    return system.independent() if system.wanted else None


class FacialReduction:
    """One search. It yields None before each SDP."""

    def __init__(self, deadline: float) -> None:
        self._deadline, self._solves = deadline, 0

    def run(
        self, system: HomogeneousSystem | None, exponents: Indices | None = None
    ) -> Generator[None, None, tuple[HomogeneousSystem, Exact] | None]:
        """Solve a `reduced` system. With `exponents`, this is a second and more careful try."""
        if system is None or self._solves >= _SOLVES or time.monotonic() > self._deadline:
            return None
        self._solves += 1
        yield None
        is_first = exponents is None
        exponents = system.balance() if exponents is None else exponents
        level = conditioned(system, exponents) if self._solves > 1 else system
        values, _ = level.floats(exponents)
        found = centre(level, values, self._deadline, hasty=is_first)
        if found is None or found.ceiling < -1e-9 - 10 * found.error:
            return None
        if found.margin > 1e-12:
            exact = project(level, exponents, values, found.point)
            if exact is not None:
                return system, exact
        for spans in _faces(system, exponents, found):
            result = yield from self.run(reduced(system.restricted(list(enumerate(spans)))))
            if result is not None:
                return result
        unknowns = system.height + len(found.point)
        if found.margin < 1e-9 and unknowns <= MOST_UNKNOWNS:
            yield None
            face = refined_face(level, exponents, found)
            if face is not None:
                return (yield from self.run(reduced(system.restricted(list(enumerate(face))))))
        if not is_first:
            return None
        # What looked like a boundary may be an interior point whose entries differ greatly in size.
        diagonal = np.maximum(found.point[system.pairs[0] == system.pairs[1]], 1e-10)
        shifts = np.rint(np.log2(diagonal) / 2).astype(np.intp)
        is_worth_it = np.ptp(shifts) > 3 or found.margin > 1e-12
        return (yield from self.run(system, exponents + shifts)) if is_worth_it else None


def _shape(spans: list[Integers | None]) -> tuple[int | None, ...]:
    return tuple(None if span is None else len(span) for span in spans)


def _faces(
    system: HomogeneousSystem, exponents: Indices, found: Centre
) -> Iterator[list[Integers | None]]:
    """Rational faces that may hold every rational solution, the safest first.

    A vector v in the range of a solution has a tiny `v^T S v`, for S the exposing matrix. So such
    vectors are short in a norm that S stretches, and stand apart in a reduced basis. This also
    works for an irrational kernel, where the range must avoid the conjugates too.
    """
    noise = max(abs(found.ceiling), abs(found.ceiling - found.margin), 1e-14) / system.starts[-1]
    spectra = [np.linalg.eigh(s / noise) for s in matrices(system, found.exposing)]
    seen = set()
    for power, gap in ((0.5, 30), (0.75, 30), (0.5, 6), (1.0, 30)):
        spans: list[Integers | None] = []
        for k, (stretch, axes) in enumerate(spectra):
            if stretch[-1] < _EXPOSED:
                spans.append(None)
            elif stretch[0] > _EXPOSED**2 or len(stretch) == 1:
                spans.append(
                    None
                    if stretch[0] < _EXPOSED**2 / 10
                    else np.zeros((0, len(stretch)), dtype=object)
                )
            else:
                own = exponents[system.starts[k] : system.starts[k + 1]]
                factor = np.ldexp(axes, (own.max() - own)[:, None])
                basis, norms = lattice.reduce(factor * (1 + np.maximum(stretch, 0)) ** power)
                before = np.maximum.accumulate(
                    np.concatenate([[2.0 ** (own.max() - own.min())], norms[:-1]])
                )
                cuts = np.flatnonzero(np.minimum.accumulate(norms[::-1])[::-1] > gap * before)
                spans.append(basis[: cuts[-1]] if len(cuts) else None)
        if _shape(spans) not in seen and any(span is not None for span in spans):
            seen.add(_shape(spans))
            yield spans
