import numpy as np
import pandas as pd
import pytest
from helpers import error
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

from benchmarks.data import planted
from blockadmm.estimators import LowRankImputer, RobustPCA, SparseRegressor

pytestmark = pytest.mark.slow

RANDOM = np.random.default_rng(0)
LOW, SPARSE = planted(260, 50, 3)
GAPS, NOISE = RANDOM.random(LOW.shape) < 0.3, RANDOM.standard_normal(LOW.shape)


@pytest.mark.filterwarnings("ignore::blockadmm.ConvergenceWarning")
@parametrize_with_checks([RobustPCA(), LowRankImputer(), SparseRegressor()])
def test_the_conventions_of_scikit_learn(estimator, check):
    check(estimator)


@pytest.mark.parametrize(("noise", "bound"), [(0, 1e-5), (0.05, 0.02)])
def test_new_rows_lose_their_outliers(noise, bound):
    data = LOW + SPARSE + noise * NOISE
    model = RobustPCA().fit(data[:200])
    scores = model.transform(data[200:])
    assert error(model.inverse_transform(scores), LOW[200:]) < bound
    assert error(data[200:] @ model.components_.T @ model.components_, LOW[200:]) > 0.5
    np.testing.assert_allclose([model.transform([row])[0] for row in data[200:]], scores, atol=1e-7)


@pytest.mark.parametrize("rank", [None, 3])
def test_the_imputer_fills_a_single_new_row(rank):
    data = np.where(GAPS, np.nan, LOW)
    model = LowRankImputer(rank).fit(data[:200])
    filled = model.transform(data[200:])
    assert error(filled, LOW[200:]) < 1e-2
    np.testing.assert_allclose([model.transform([row])[0] for row in data[200:]], filled, atol=1e-7)


def test_a_pipeline_with_pandas_output():
    frame = pd.DataFrame(np.where(GAPS, np.nan, LOW)).add_prefix("c")
    pipeline = make_pipeline(LowRankImputer(3), RobustPCA(3), SparseRegressor(0.01))
    pipeline.set_output(transform="pandas").fit(frame, LOW[:, 0])
    assert list(pipeline[:2].transform(frame)) == ["robustpca0", "robustpca1", "robustpca2"]
    assert pipeline.score(frame, LOW[:, 0]) > 0.999
