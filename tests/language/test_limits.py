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
        ("*".join(["(a+b+c+d+e+f)"] * 999), "terms"),
        ("+".join(f"1/(10^3000+{k})" for k in range(400)), "digits"),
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


def certificate(goal, **evidence):
    return {"format": "sosproof-certificate", "version": 1, "goal": goal, **evidence}


SQUARINGS = [
    {"rule": "hypothesis", "number": 1},
    {"rule": "constant", "value": 0},
    {"rule": "multiply", "from": [1, 2]},
    *({"rule": "multiply", "from": [k, k]} for k in range(3, 60)),
]


@pytest.mark.parametrize(
    ("data", "name"),
    [
        (
            certificate("x >= 0", given="x >= 0", verdict="proved", proof={"steps": SQUARINGS}),
            "exponent",
        ),
        (certificate("x^1000 <= 0", verdict="refuted", witness={"x": "1e19000"}), "digits"),
        (
            certificate(
                "(p[i] + p[j])^40 >= 0",
                declare="index i j : n; var p[n]",
                verdict="refuted",
                witness={"n": 1000, "values": {"p": [0] * 1000}},
            ),
            "evaluations",
        ),
        (
            certificate(
                "x*y >= 1",
                verdict="no-proof-at-degree",
                pseudo_expectation={"degree": 128, "moments": {"1": 1}},
            ),
            "evaluations",
        ),
    ],
)
def test_a_small_certificate_cannot_ask_for_endless_work(data, name):
    assert f"--limit {name}=N" in check(data).reason


def test_a_chain_of_abbreviations_too_deep_for_the_stack():
    lets = "".join(f"let a{k + 1} = a{k}\n" for k in range(2000))
    assert "too deep" in check(f"let a0 = x^2\n{lets}prove x^2 >= 0 by a2000").reason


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
