"""A refutation is fair only if it survives a small eps, a large n and a large hidden constant.

The shipped examples are small enough to read. These are the larger ones that their notes promise.
"""

from fractions import Fraction as Q

import pytest

from sosproof.errors import ProofError
from sosproof.kernel import check_witness
from sosproof.script import library
from sosproof.script.document import Loader
from tests.paper.points import point

N, HUGE = 20, 10**9


def moved(x, first):
    """The first point is replaced. The program keeps it, and drops the second."""
    y, n = [first, *x[1:]], len(x)
    same = [[int((x[i] - x[j]) ** 2 == (y[i] - y[j]) ** 2) for j in range(n)] for i in range(n)]
    masks = {"g": [0] + [1] * (n - 1), "w": [1, 0] + [1] * (n - 2), "m": same}
    return {"n": n, "eps": Q(1, n), "x": x, "y": y, "x'": y} | masks


def repeated(times):
    x = [-1, 0, 0, 0, 0, 1] * times
    t = [[int(p == q) for q in x] for p in x]
    rows = [Q(sum(row), len(x)) for row in t]
    return {"n": len(x), "x": x, "t": t, "r": rows, "eps": Q(1, HUGE), "theta": Q(49, 100)}


SIGNS = [1, -1] * (N // 2)
# One point holds nearly all the variance. The error is 1/6, where eps is 1/37.
SPIKE = moved([6] + [Q(-1, 6)] * 36, Q(-1, 6))
SPIKE |= {"V": 1, "sigma": 1, "theta": Q(5, 37), "r": Q(1, 111)}
TWO_SPIKES = moved([HUGE, -HUGE, *SIGNS], 0) | {"x'": [0, 0, *SIGNS], "V": 1, "theta": HUGE}
# Two points are moved as far as constraint (4) allows. The excess is over 16 eps.
STRETCHED = moved(SIGNS, Q(23, 10)) | {"theta": Q(4, 5), "x'": [Q(23, 10), Q(-23, 10), *SIGNS[2:]]}
TINY = Q(1, 2 * HUGE)
EXAMPLES = {
    "generic-slips": {
        "lemma-generic": SPIKE,
        "resilience-first-use": SPIKE,
        "m-lower": SPIKE | {"theta": Q(9, 10)},
        "d-variances": TWO_SPIKES,
    },
    "pairs-slips": {
        "spec-hyp5": moved(SIGNS, 3),
        "frob-hyp5": moved(SIGNS, 2),
        "spec-mask-factor": moved(SIGNS, -3) | {"w": [1] * (N - 1) + [0]},
        # These two sum over n^4 terms, so n stays small.
        "eq2-bound": moved(SIGNS[:10], 3),
        "spec-combine": moved(SIGNS[:10], 3),
        "frob-hyp4": STRETCHED,
    },
    "gaussian": {
        "spec-pair-first": repeated(4),
        "spec-pair-second": repeated(4),
        "item6-reduce": {"x": [1, -1], "theta": TINY, "C": HUGE}
        | {"t": [[1 + TINY, 1 - TINY], [1 - TINY, 1 + TINY]]},
    },
    "appendix-b": {
        "alg1-constraint-five": {"n": 110, "d": 1, "x": [[1]] + [[0]] * 109}
        | {"eps": TINY, "theta": 100},
    },
}


@pytest.fixture(scope="module")
def refute():
    loader = Loader()

    def check(file, key, model):
        claims = loader.file(library.directory() / "paper" / f"{file}.sos").claims
        [problem] = (claim.problem for claim in claims if claim.notes.get("id") == key)
        check_witness(problem.statements[0], point(problem.scope, model))

    return check


@pytest.mark.parametrize(("file", "key"), [(f, key) for f in EXAMPLES for key in EXAMPLES[f]])
def test_the_refutation_is_no_accident_of_its_size(refute, file, key):
    refute(file, key, EXAMPLES[file][key])


def test_a_point_where_the_step_holds_is_not_taken(refute):
    with pytest.raises(ProofError):
        refute("generic-slips", "m-lower", SPIKE | {"theta": 1})
