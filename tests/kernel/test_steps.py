"""A step that is applied again gives its theorem again, and takes its own number of premises."""

from dataclasses import FrozenInstanceError

import pytest

from sosproof.algebra import Image
from sosproof.errors import InputError
from sosproof.kernel import rules as r
from sosproof.kernel import steps
from tests.shorthand import fact, i, j, poly, relation, statement

EXAMPLES = {
    "hypothesis": lambda: fact("t > 0"),
    "constant": lambda: r.constant(2),
    "size": lambda: r.size("n"),
    "square": lambda: r.square(poly("t")),
    "gram": lambda: r.gram([poly("t")], [[2]]),
    "add": lambda: r.add(fact("t > 0"), fact("c > 0")),
    "multiply": lambda: r.multiply(fact("t > 0"), fact("c > 0")),
    "multiple": lambda: r.multiple(fact("t == 0"), poly("c")),
    "antisymmetry": lambda: r.antisymmetry(fact("t >= 0"), fact("t <= 0")),
    "rename": lambda: r.rename(fact("p[i] > 0"), {i: j}),
    "average": lambda: r.average(fact("p[i] > 0"), i),
    "others": lambda: r.others(fact("p[i] > 0"), i),
    "expect": lambda: r.expect(fact("t > 0")),
    "divide": lambda: r.divide(fact("c*t >= 0"), fact("c > 0"), poly("t")),
    "assume": lambda: r.assume(relation("t > 0")),
    "cases": lambda: r.cases(relation("c > 0"), fact("t > 0"), fact("t == 0")),
    "absurd": lambda: r.absurd(fact("0 > 1"), relation("t > 0")),
    "sign": lambda: r.sign(poly("|c|")),
    "define": lambda: r.define(poly("sqrt(c)"), fact("c > 0")),
    "instantiate": lambda: r.instantiate(
        statement("t > 0", "forall u with u > 0: u >= t").universals[0],
        [Image((), poly("c"))],
        fact("c > 0"),
    ),
}


@pytest.mark.parametrize("name", steps.BY_NAME)
def test_a_step_is_replayed(name):
    theorem = EXAMPLES[name]()
    again = r.apply(theorem.step, theorem.premises)
    assert theorem.step.name == name
    assert (again.relation, again.degree, again.step) == (
        theorem.relation,
        theorem.degree,
        theorem.step,
    )
    if theorem.step.arity is not None:
        with pytest.raises(InputError, match="premises"):
            r.apply(theorem.step, (*theorem.premises, theorem))
    with pytest.raises(FrozenInstanceError):
        theorem.step.poly = None


def test_every_rule_has_a_step():
    assert steps.BY_NAME.keys() == EXAMPLES.keys()
