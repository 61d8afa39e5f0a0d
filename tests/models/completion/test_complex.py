import cvxpy as cp
import numpy as np
import pytest
from helpers import complex_normal, error

import blockadmm as ba

pytestmark = pytest.mark.slow

RANDOM = np.random.default_rng(0)
TRUTH = complex_normal(RANDOM, 90, 3) @ complex_normal(RANDOM, 3, 40)
GAPS, NOISE = RANDOM.random(TRUTH.shape) < 0.3, 0.05 * complex_normal(RANDOM, 90, 40)
X = np.where(GAPS, np.nan, TRUTH)


@pytest.mark.parametrize("turn", [np.asarray, np.transpose])
@pytest.mark.parametrize(("rank", "dtype"), [(None, np.complex128), (3, np.complex64)])
def test_the_gaps_are_filled(turn, rank, dtype):
    data = turn(X).astype(dtype)
    result = ba.complete_matrix(data, rank)
    assert (result.solution.status, result.matrix.dtype) == ("converged", dtype)
    np.testing.assert_array_equal(result.matrix[turn(~GAPS)], data[turn(~GAPS)])
    assert error(result.matrix, turn(TRUTH)) < 2e-3


def test_the_minimum_agrees_with_cvxpy():
    data, seen = (X + NOISE)[:9, :6], ~GAPS[:9, :6]
    result = ba.complete_matrix(data, smoothness=0.1, tol=1e-7)
    center, scale = np.nanmean(data, axis=0), np.nanstd(data, axis=0)
    low, known = cp.Variable(data.shape, complex=True), np.where(seen, data - center, 0) / scale
    cost = cp.sum_squares(cp.abs(cp.multiply(seen, low - known))) / 2
    cost += 0.05 * cp.sum_squares(cp.abs(low[1:] - low[:-1]))
    cost += result.settings["weight"] * cp.normNuc(low)
    best = cp.Problem(cp.Minimize(cost)).solve("SCS", eps=1e-9)
    assert result.solution.objective == pytest.approx(best, rel=1e-5)
    assert error(result.low_rank, center + scale * low.value) < 1e-3


@pytest.mark.parametrize("options", [{}, {"rank": 6}, {"robust": True}, {"smoothness": 0.5}])
def test_a_phase_turns_the_real_answer(options):
    data, phase = (X + NOISE).real + 30 * np.eye(90, 40) * ("robust" in options), np.exp(2j)
    real, turned = (ba.complete_matrix(a, **options) for a in (data, phase * data))
    assert error(turned.low_rank, phase * real.low_rank) < 1e-8
    np.testing.assert_array_equal(turned.outliers, real.outliers)


def test_units_offsets_and_outliers():
    units, wrong = np.geomspace(1e-3, 1e3, 40), np.eye(90, 40, dtype=bool) & ~GAPS
    result = ba.complete_matrix((X + NOISE + 1e4j + 30 * wrong) * units, 3, robust=True)
    np.testing.assert_array_equal(result.outliers, wrong)
    assert error(result.low_rank / units - 1e4j, TRUTH) < 0.02


def test_nonnegative_is_refused():
    with pytest.raises(ValueError, match="complex numbers have no order"):
        ba.complete_matrix(X, nonnegative=True)
