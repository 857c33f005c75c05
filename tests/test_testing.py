import pytest

from sosproof.testing import assert_proved, assert_refuted


def test_the_expected_verdict_passes():
    assert assert_proved("x^2 + 1 >= 2*x").degree == 2
    assert assert_refuted("x^2 >= x", "x > 0").witness == {"x": "1/2"}


@pytest.mark.parametrize(
    ("assertion", "arguments", "message"),
    [
        (assert_proved, ("x^2 >= x", "x > 0"), "fails at x = 1/2\n  goal x^2 >= x\n  given x > 0"),
        (assert_proved, ("x >=",), "not proved, but error: "),
        (assert_refuted, ("x >=",), "not refuted, but error: "),
        (assert_refuted, ("x^2 >= 0",), "not refuted, but proved at degree 2"),
        (assert_proved, ("y > 0", [f"x{k} > 0" for k in range(30)]), "and 25 more hypotheses"),
    ],
)
def test_any_other_fails_with_a_short_message(assertion, arguments, message):
    with pytest.raises(AssertionError) as caught:
        assertion(*arguments)
    assert message in str(caught.value) and str(caught.value).count("\n") < 10
