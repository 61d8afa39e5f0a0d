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


UNITS, OFFSETS = np.geomspace(1e-3, 1e3, 50), np.geomspace(1, 1e6, 50)


@pytest.mark.parametrize(
    ("units", "offsets", "rank"),
    [
        (UNITS, 0, 3),
        (UNITS, 1e4 * UNITS, 4),
        (1, OFFSETS, 4),
        (1, 1e6 * np.eye(50)[0], 4),
        (UNITS, OFFSETS[::-1] / 1e3, 4),
    ],
)
@pytest.mark.parametrize(("noise", "bound"), [(0, 1e-4), (0.05, 0.03)])
def test_robust_pca_on_uneven_columns(units, offsets, rank, noise, bound):
    data = (LOW + SPARSE + noise * NOISE) * units + offsets
    model = RobustPCA().fit(data[:200])
    assert model.n_components_ == rank
    assert error((model.low_rank_ - offsets) / units, LOW[:200]) < bound
    cleaned = model.inverse_transform(model.transform(data[200:]))
    assert error((cleaned - offsets) / units, LOW[200:]) < bound
    np.testing.assert_allclose(model.components_ @ model.components_.T, np.eye(rank), atol=1e-9)
    sigma = np.linalg.svd(model.low_rank_, compute_uv=False)
    np.testing.assert_allclose(model.singular_values_, sigma[:rank], rtol=1e-3)


def test_robust_pca_on_constant_columns_of_uneven_size():
    data = np.tile(OFFSETS, (20, 1))
    model = RobustPCA().fit(data)
    np.testing.assert_allclose(model.inverse_transform(model.transform(data)), data, rtol=1e-6)


@pytest.mark.parametrize("rank", [None, 3])
def test_the_imputer_with_offsets_and_mixed_units(rank):
    data = (np.where(GAPS, np.nan, LOW) + OFFSETS[::-1]) * UNITS
    filled = LowRankImputer(rank).fit(data[:200]).transform(data[200:])
    assert error(filled / UNITS - OFFSETS[::-1], LOW[200:]) < 1e-2


def test_the_regressor_with_offsets_and_mixed_units():
    data, target = (NOISE + OFFSETS[::-1]) * UNITS, NOISE[:, [0, 25, 49]].sum(axis=1) + 1e6
    model = SparseRegressor(1e-5).fit(data[:200], target[:200])
    np.testing.assert_allclose(model.predict(data[200:]), target[200:], rtol=0, atol=1e-3)


def test_robust_pca_on_uneven_integers_and_beside_an_empty_column():
    units = 10 ** (np.arange(50) % 7)
    whole = np.round(100 * (LOW + SPARSE)).astype(np.int64) * units
    assert error(RobustPCA().fit(whole).low_rank_ / (100 * units), LOW) < 1e-2
    with pytest.warns(UserWarning, match="columns.*: 50"):
        model = RobustPCA().fit(np.c_[(LOW + SPARSE) * UNITS, np.full(len(LOW), np.nan)])
    assert error(model.low_rank_[:, :50] / UNITS, LOW) < 1e-4


@pytest.mark.parametrize("column", range(5))
@pytest.mark.parametrize("value", [1000, -1000, 60])
def test_one_bad_cell_of_a_narrow_row_moves_nothing(column, value):
    random = np.random.default_rng(0)
    clean = 50 + 5 * random.standard_normal((200, 1)) * [1, 2, -1, 0.5, 1.5]
    model = RobustPCA().fit(clean + 0.1 * random.standard_normal(clean.shape))
    row = np.where(np.arange(5) == column, value, clean[0])
    np.testing.assert_allclose(
        model.inverse_transform(model.transform([row]))[0], clean[0], atol=0.3
    )


@pytest.mark.filterwarnings("ignore::blockadmm.ConvergenceWarning")
@pytest.mark.parametrize("column", range(5))
def test_a_gross_error_in_a_noisy_row_of_mixed_units(column):
    spreads = np.array([200, 5, 15, 1, 3])
    table = [400, 15, 70, 3, 12] + spreads * (NOISE[:, :1] + NOISE[:, 1:6]) / 2**0.5
    model, row = RobustPCA().fit(table), table[0] + 100 * spreads * (np.arange(5) == column)
    found = model.inverse_transform(model.transform([row]))[0]
    assert np.abs((found - table[0]) / spreads).max() < 3


@pytest.mark.parametrize("form", [lambda frame: frame, lambda frame: frame.to_numpy(object)])
def test_the_imputer_takes_categories(form):
    group = RANDOM.integers(0, 3, 260)
    frame = pd.DataFrame(NOISE[:, :4] / 10 + np.eye(3, 4)[group] * 3).add_prefix("c")
    frame["city"] = np.array(["Oslo", "Lima", "Pune"], object)[group]
    holed = frame.mask(np.arange(260)[:, None] % 7 == np.arange(5))
    model = LowRankImputer().fit(form(holed[:200]))
    filled = pd.DataFrame(model.transform(form(holed[200:])))
    assert filled.iloc[:, 4].tolist() == frame.city[200:].tolist()
    assert np.abs(filled.iloc[:, :4].to_numpy(float) - frame.iloc[200:, :4].to_numpy()).max() < 0.7
    stranger = holed[200:201].assign(city="Rome")
    assert np.asarray(model.transform(form(stranger)))[0, 4] == "Rome"
