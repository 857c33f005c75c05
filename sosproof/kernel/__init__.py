"""The trusted code: only what passes here is called proved or refuted.

`rules` make a `Theorem`, and `conclude` accepts one as the proof of a `Statement`.
`check_witness` accepts a counterexample, and `check_moments` a pseudo-expectation that refutes a
claim or rules out every proof of some degree. Python cannot seal a class, so a caller could forge a
`Theorem`; a certificate cannot, since it is replayed through the rules.
"""

from sosproof.kernel import rules, steps
from sosproof.kernel.expansion import Witness
from sosproof.kernel.moments import Moments, check_moments, expand
from sosproof.kernel.rules import Theorem, admit, conclude
from sosproof.kernel.statement import Kind, PseudoExpectations, Relation, Statement, Universal
from sosproof.kernel.witness import check_witness

__all__ = [
    "Kind",
    "Moments",
    "PseudoExpectations",
    "Relation",
    "Statement",
    "Theorem",
    "Universal",
    "Witness",
    "admit",
    "check_moments",
    "check_witness",
    "conclude",
    "expand",
    "rules",
    "steps",
]
