"""Input past a limit is refused by name, and the limit can be raised."""

from pathlib import Path

import pytest

from sosproof import InputError, check, limits

LINKED = "*".join(f"G[i{k},i{k + 1}]" for k in range(20))
INDICES = ",".join(f"i{k}" for k in range(21))
MANY = "+".join(f"x{k}" for k in range(3000))


@pytest.mark.parametrize(
    ("expression", "name"),
    [
        ("(a+b+c+d+e+f)^9999", "exponent"),
        ("(a+b+c+d+e+f)^99", "terms"),
        ("((x^100)^100)^100", "exponent"),
        ("2^2^2^2^2^2", "digits"),
        ("1e999999999999999999999", "digits"),
        ("9" * 30_000, "digits"),
        ("(10^15000*x + 1)^100", "digits"),
        ("(" * 100_000 + "x" + ")" * 100_000, "nesting"),
        ("x^" * 5000 + "1", "nesting"),
        (f"({MANY})*({MANY})", "products"),
        (f"E[{INDICES}]({LINKED})", "bound_indices"),
    ],
    ids=lambda value: value[:20],
)
def test_past_a_limit(expression, name):
    report = check(f"index {INDICES.replace(',', ' ')} : n\nvar G[n,n]\nprove {expression} == 0")
    assert (report.exit_code, report.line) == (2, 3)
    assert f"--limit {name}=N" in report.reason


def test_a_limit_can_be_raised_for_a_while():
    text = "prove x^1500*x^500 == x^2000"
    with limits.raised(exponent=2000):
        assert check(text).valid
    assert "exponent=1000" in check(text).reason


def test_the_size_of_a_file_and_of_a_witness(tmp_path):
    (path := tmp_path / "a.sos").write_text(
        "index i : n\nvar p[n]\nprove p[i] > 0 counterexample n = 1000000000, p = [0]"
    )
    assert "evaluations" in check(path).reason
    with limits.raised(file_bytes=10):
        assert "file_bytes=10" in check(path).reason


def test_long_sums_and_long_numbers_are_below_the_limits():
    assert check(f"prove {MANY} - ({MANY}) == {'-' * 5001}0").valid
    assert check(f"prove 10^5000 == 1{'0' * 5000}").valid


@pytest.mark.parametrize("values", [{"speed": 1}, {"terms": 0}])
def test_a_wrong_setting_is_named(values):
    with pytest.raises(InputError, match=next(iter(values))), limits.raised(**values):
        pass


def test_the_manual_states_the_defaults():
    page = (Path(__file__).parents[2] / "docs" / "limits.md").read_text()
    assert all(
        f"| `{name}` | {value:,} |" in page for name, value in vars(limits.current()).items()
    )
