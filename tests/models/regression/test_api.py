import numpy as np
import pytest
import scipy.sparse
from helpers import error
from sklearn.linear_model import Lasso

import blockadmm as ba
from blockadmm.functions.penalties import NAMED

RANDOM = np.random.default_rng(0)
A = RANDOM.standard_normal((80, 300)) * (RANDOM.random((80, 300)) < 0.4) / 6
TRUTH = np.r_[3, -2, 2, -4, 3, np.zeros(295)]
B = A @ TRUTH + 0.02 * RANDOM.standard_normal(80)


@pytest.mark.parametrize("wrap", [np.asarray, scipy.sparse.csr_matrix])
@pytest.mark.parametrize("intercept", [False, True])
@pytest.mark.parametrize("weight", [0.01, 0.3, 1e6])
@pytest.mark.slow
def test_the_lasso_agrees_with_scikit_learn(wrap, intercept, weight):
    matrix, target = A * np.geomspace(30, 0.03, 300), B + 5 * intercept
    result = ba.lasso(wrap(matrix), target, weight, fit_intercept=intercept)
    peer = Lasso(weight / 80, fit_intercept=intercept, tol=1e-12, max_iter=10**6).fit(
        matrix, target
    )
    best = weight * np.abs(peer.coef_).sum() + np.sum((peer.predict(matrix) - target) ** 2) / 2
    assert (result.solution.status, result.solution.guarantee.holds) == ("converged", True)
    assert result.solution.objective == pytest.approx(best, rel=1e-4)
    np.testing.assert_allclose(result.coef, peer.coef_, atol=1e-4)
    assert result.intercept == pytest.approx(peer.intercept_, abs=1e-4)


@pytest.mark.parametrize("name", [name for name in NAMED if name != "l1"])
@pytest.mark.slow
def test_a_nonconvex_penalty_finds_the_support_with_less_bias(name):
    result = ba.lasso(A, B, 0.15, sparse_penalty=name)
    assert result.solution.status == "converged"
    np.testing.assert_array_equal(result.coef != 0, TRUTH != 0)
    assert error(result.coef, TRUTH) < 0.5 * error(ba.lasso(A, B, 0.15).coef, TRUTH)


def test_the_path_starts_at_zero_and_equals_single_fits():
    path = ba.lasso_path(A, B)
    assert np.abs(path[0].coef).max() < 1e-5 < np.abs(path[1].coef).max()
    np.testing.assert_allclose(path[20].coef, ba.lasso(A, B, path[20].weight).coef, atol=1e-4)


def test_no_weight_is_least_squares_and_a_constant_column_gets_nothing():
    result = ba.lasso(np.c_[A[:, :9], np.full(80, 0.1)], B, 0, fit_intercept=True)
    expected = np.linalg.lstsq(np.c_[A[:, :9], np.ones(80)], B)[0]
    np.testing.assert_allclose(
        [*result.coef, result.intercept], np.insert(expected, 9, 0), atol=1e-6
    )


@pytest.mark.parametrize("columns", [(), (6,)])
def test_jointly_sparse_rows_are_recovered(columns):
    matrix, truth = (
        RANDOM.standard_normal((70, 200)) * np.geomspace(1, 9, 200),
        np.zeros((200, *columns)),
    )
    truth[::25] = 2 + RANDOM.standard_normal(truth[::25].shape)
    result = ba.recover_joint_sparse(matrix, matrix @ truth, rows=8)
    assert result.solution.status == "converged"
    assert error(result.coef, truth) < 1e-6


@pytest.mark.parametrize(
    ("call", "named"),
    [
        (lambda: ba.lasso(A, B[1:], 1), "80 rows"),
        (lambda: ba.lasso(A, B, -1), "weight"),
        (lambda: ba.lasso(A * np.nan, B, 1), "A holds NaN"),
        (lambda: ba.lasso(A, np.c_[B, B], 1), "vector"),
        (lambda: ba.recover_joint_sparse(A, B, rows=0), "rows"),
    ],
)
def test_bad_input_is_named(call, named):
    with pytest.raises(ValueError, match=named):
        call()
