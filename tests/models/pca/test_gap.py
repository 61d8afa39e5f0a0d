import pickle

import cvxpy as cp
import numpy as np
import pytest

import blockadmm as ba
from benchmarks.data import planted

WEIGHT = 0.25


def noisy(gaps=0.0, shape=(20, 14)):
    random = np.random.default_rng(0)
    data = sum(planted(*shape, 2)) + 0.1 * random.standard_normal(shape)
    return np.where(random.random(shape) < gaps, np.nan, data)


def cost(low, data, noise):
    """The objective with the best sparse part for this low-rank one, as a cvxpy expression."""
    seen = ~np.isnan(data)
    misfit = cp.multiply(seen, np.nan_to_num(data) - low)
    if not noise:
        return cp.normNuc(low) + WEIGHT * cp.sum(cp.abs(misfit))
    give = noise * np.sqrt(data.shape).sum() * seen.mean() ** 0.5
    return cp.normNuc(low) + cp.sum(cp.huber(misfit, WEIGHT * give)) / (2 * give)


@pytest.mark.parametrize(("noise", "tols"), [(None, [3e-2, 1e-2, None]), (0.02, [1e-1, 3e-2])])
@pytest.mark.parametrize("gaps", [0, 0.2])
@pytest.mark.slow
def test_the_gap_is_a_bound_within_three_times_the_truth(noise, tols, gaps):
    data = noisy(gaps)
    best = cp.Problem(cp.Minimize(cost(cp.Variable(data.shape), data, noise))).solve("CLARABEL")
    for tol in tols:
        result = ba.robust_pca(data, weight=WEIGHT, noise=noise, tol=tol)
        true = 1 - best / cost(result.low_rank, data, noise).value
        assert 1e-7 < true - 1e-8 <= result.duality_gap <= 3 * true


@pytest.mark.parametrize("restate", [np.float32, np.transpose, lambda data: 1e6 * data])
def test_the_gap_in_other_forms_of_the_data(restate):
    data = restate(noisy(shape=(60, 40)))
    result, exact = ba.robust_pca(data, weight=WEIGHT, tol=1e-2), data.astype(float)
    tight = ba.robust_pca(exact, weight=WEIGHT, tol=1e-7, max_iter=20_000)
    best, reached = (cost(r.low_rank.astype(float), exact, None).value for r in (tight, result))
    assert 1 - best / reached <= result.duality_gap <= 3 * (1 - best / reached)


def test_the_gap_of_compressive_pcp():
    matrix = np.random.default_rng(0).standard_normal((60, 80)) / 8
    data = matrix @ noisy(shape=(10, 8)).ravel()
    low, sparse = cp.Variable((10, 8)), cp.Variable((10, 8))
    price = WEIGHT * cp.sum(cp.abs(sparse))
    fits = [matrix @ cp.vec(low + sparse, order="C") == data]
    best = cp.Problem(cp.Minimize(cp.normNuc(low) + price), fits).solve("CLARABEL")
    result = ba.robust_pca(data, operator=matrix, shape=(10, 8), weight=WEIGHT, tol=1e-2)
    # The parts are judged once the least change of S has made them fit the measurements.
    left = data - matrix @ (result.low_rank + result.sparse).ravel()
    fitted = result.sparse.ravel() + np.linalg.lstsq(matrix, left)[0]
    true = 1 - best / (np.linalg.norm(result.low_rank, "nuc") + WEIGHT * np.abs(fitted).sum())
    assert true <= result.duality_gap <= 3 * true


def test_reading_the_gap_changes_nothing_and_works_after_pickling():
    result = ba.robust_pca(noisy(), tol=1e-2)
    copy = pickle.loads(pickle.dumps(result))
    assert result.duality_gap > 0
    np.testing.assert_array_equal(result.low_rank, copy.low_rank)
    np.testing.assert_array_equal(result.sparse, copy.sparse)
    np.testing.assert_array_equal(result.solution.multiplier, copy.solution.multiplier)
    assert copy.duality_gap == pytest.approx(result.duality_gap)


def test_the_gap_stays_a_bound_if_the_data_change_before_it_is_read():
    data = noisy()
    refined, late = ba.robust_pca(data, tol=1e-2).duality_gap, ba.robust_pca(data, tol=1e-2)
    data *= 3
    assert refined <= late.duality_gap < 1
