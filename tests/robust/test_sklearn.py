import numpy as np
import pandas as pd
import pytest
from sklearn.covariance import EmpiricalCovariance
from sklearn.utils.estimator_checks import check_estimator

from sosproof.robust import EstimateWarning, SoSCovariance
from tests.robust.samples import attacked, gaussian


@pytest.mark.filterwarnings("ignore")
def test_scikit_learns_own_checks():
    statuses = [check["status"] for check in check_estimator(SoSCovariance(), on_fail=None)]
    assert statuses.count("passed") > 30
    assert "failed" not in statuses


def test_a_dataframe_gives_the_fit_of_its_clean_rows():
    points, rows = attacked(500, 2, 25)
    frame = pd.DataFrame(points * [1, 1e-9], columns=["a", "b"])
    fit = SoSCovariance(0.05).fit(frame)
    clean = EmpiricalCovariance().fit(np.delete(points, rows, axis=0))
    assert fit.feature_names_in_.tolist() == ["a", "b"]
    assert np.flatnonzero(~fit.support_).tolist() == rows.tolist()
    assert fit.location_ / [1, 1e-9] == pytest.approx(clean.location_)
    assert fit.mahalanobis(frame) == pytest.approx(clean.mahalanobis(points))
    assert fit.dist_ == pytest.approx(clean.mahalanobis(points))
    with pytest.raises(ValueError, match="feature names"):
        fit.mahalanobis(frame[["b", "a"]])


def test_a_missing_value_is_named():
    frame = pd.DataFrame({"a": [1, 2, 3, 5], "b": pd.array([1, 2, None, 3], dtype="Int64")})
    with pytest.raises(ValueError, match=r"row 3 .* column 'b' is missing"):
        SoSCovariance().fit(frame)


def test_warnings_are_raised():
    with pytest.warns(EstimateWarning, match="breakdown point"):
        SoSCovariance(0.2).fit(gaussian(500, 2))
