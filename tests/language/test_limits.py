"""Input past a limit is refused by name, and the limit can be raised."""

from pathlib import Path

import pytest

from sosproof import InputError, check, limits

LINKED = "*".join(f"G[i{k},i{k + 1}]" for k in range(50))
INDICES = ",".join(f"i{k}" for k in range(51))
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


DOUBLING = "".join(
    f"lemma a{k + 1}\nvar t\nprove t^2 >= 0 by a{k}(t := 5*t/13) + a{k}(t := 12*t/13)\nend\n"
    for k in range(50)
)


@pytest.mark.parametrize(
    "text",
    [
        "prove (s - t)^900 == (t - s)^900",
        "given h: r + s + t + u >= 0\nprove r >= 0 by h^900",
        "given h: r^2 == r + s + t + u\nprove r^50 >= 0 by h",
        f"lemma a0\nvar t\nprove t^2 >= 0 by t^2\nend\n{DOUBLING}",
    ],
    ids=["power", "power of a fact", "rewriting", "lemmas"],
)
def test_many_small_operations_meet_the_limit_on_their_total(text):
    with limits.raised(work=100_000):
        assert "--limit work=N" in check(text).reason


def chain(count):
    given = "".join(f"given t{k} == t{k + 1}\n" for k in range(count))
    return f"{given}prove t0 == t{count} by axioms"


def squares(count):
    terms = [f"t{k}^2" for k in range(count)]
    return f"prove {'+'.join(terms)} >= 0 by {','.join(terms)}"


@pytest.mark.parametrize("text", [chain, squares])
def test_work_grows_linearly_and_a_long_input_may_take_long(text):
    def work(count):
        start = limits.spent()
        with limits.raised(work=1000):
            assert check(text(count)).valid
        return limits.spent() - start

    assert work(500) <= 12 * work(50)


def test_the_time_limit_covers_reading(command):
    Path("a.sos").write_text("prove (s + t)^900 >= 0 by search")
    code, out, _ = command("prove", "a.sos", "--timeout", 0.2, "--limit", f"work={10**12}")
    assert code == 3 and "--timeout" in out
