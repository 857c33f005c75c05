"""Files saved in every released format open whole. Never edit or regenerate these fixtures."""

import json
from pathlib import Path

import pytest

from sosproof import check
from sosproof.kernel import steps

FIXTURES = Path(__file__).parents[1] / "fixtures" / "version-1"
CERTIFICATES = sorted(FIXTURES.glob("*.json"))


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
    assert used == set(steps.BY_NAME) - {"sign", "define", "instantiate"}
    assert {data["verdict"] for data in saved} == {"proved", "refuted", "no-proof-at-degree"}


def test_written_proofs():
    report = check(FIXTURES / "every-construct.sos")
    assert [claim.status for claim in report.claims] == ["proved"] * 13 + ["refuted"]
    degrees = [claim.certificate.degree for claim in report.claims]
    assert degrees == [2, 1, 0, 4, 2, 3, 1, 2, 2, 2, 1, None, None, None]
