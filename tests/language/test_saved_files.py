"""Files saved in every released format open whole. Never edit or regenerate these fixtures."""

import json
from pathlib import Path

import pytest

from sosproof import check
from sosproof.kernel import steps

FIXTURES = Path(__file__).parents[1] / "fixtures"
CERTIFICATES = sorted(FIXTURES.glob("version-*/*.json"))


@pytest.mark.parametrize("path", CERTIFICATES, ids=lambda path: path.name)
def test_certificate(path):
    saved, report = json.loads(path.read_text()), check(path)
    assert (report.valid, report.verdict, report.degree) == (
        True,
        saved["verdict"],
        saved["degree"],
    )
    assert report.claims[0].problem.to_json().items() <= saved.items()


def test_the_certificates_cover_every_rule_and_verdict():
    saved = [json.loads(path.read_text()) for path in CERTIFICATES]
    used = {step["rule"] for data in saved for step in data.get("proof", {}).get("steps", [])}
    assert used == set(steps.BY_NAME)
    assert {data["verdict"] for data in saved} == {"proved", "refuted", "no-proof-at-degree"}


def test_written_proofs():
    report = check(FIXTURES / "version-1" / "every-construct.sos")
    assert [claim.status for claim in report.claims] == ["proved"] * 13 + ["refuted"]
    degrees = [claim.certificate.degree for claim in report.claims]
    assert degrees == [2, 1, 0, 4, 2, 3, 1, 2, 2, 2, 1, None, None, None]


def test_written_proofs_of_version_2():
    report = check(FIXTURES / "version-2" / "every-construct.sos")
    assert report.verdict == "proved"
    assert [claim.certificate.degree for claim in report.claims] == [
        None,
        None,
        None,
        None,
        3,
        2,
        0,
        2,
        2,
        0,
        2,
        4,
        0,
        0,
        0,
        6,
    ]
