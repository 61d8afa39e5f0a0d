from fractions import Fraction

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse
from helpers import error

import blockadmm as ba


def planted(rows, columns, seed=0):
    random = np.random.default_rng(seed)
    matrix, noise = random.standard_normal((rows, columns)), 0.01 * random.standard_normal(rows)
    return matrix, np.r_[3, -2, 4, np.zeros(columns - 3)], noise, random.uniform(0.2, 1, columns)


def exact_cost(matrix, target, weight, coef):
    """The objective in rational numbers, which no offset can blur."""
    exact = np.vectorize(Fraction, otypes=[object])
    misfit = exact(matrix) @ exact(coef) - exact(target)
    return weight * np.abs(coef).sum() + float(misfit @ misfit) / 2


def least_cost(matrix, target, weight):
    """By cvxpy, with the mean of the residual as a variable of its own."""
    means, coef, level = matrix.mean(axis=0), cp.Variable(matrix.shape[1]), cp.Variable()
    spread = cp.sum_squares((matrix - means) @ coef - (target - target.mean()))
    cost = weight * cp.norm1(coef) + (spread + len(target) * level**2) / 2
    tie = (means @ coef - target.mean() - level) / means.max() == 0
    return cp.Problem(cp.Minimize(cost), [tie]).solve("CLARABEL")


@pytest.mark.parametrize("shape", [(100, 20), (40, 90), (6, 30)])
@pytest.mark.parametrize("offset", [1e2, 1e3, 1e4, 1e5, 1e7])
@pytest.mark.parametrize("equal", [False, True])
@pytest.mark.slow
def test_the_lasso_without_an_intercept_is_right_on_columns_with_offsets(shape, offset, equal):
    matrix, truth, noise, shares = planted(*shape)
    matrix = matrix + offset * (1 if equal else shares)
    target = matrix @ truth + noise
    result, best = ba.lasso(matrix, target, 0.1), least_cost(matrix, target, 0.1)
    assert result.solution.status == "converged"
    assert exact_cost(matrix, target, 0.1, result.coef) == pytest.approx(best, rel=1e-5)
    assert result.solution.objective == pytest.approx(best, rel=1e-5)


@pytest.mark.parametrize("wrap", [np.asarray, scipy.sparse.csr_array])
def test_a_path_with_offsets_and_repeated_or_empty_columns(wrap):
    matrix, truth, noise, shares = planted(30, 50)
    matrix = matrix + 1e5 * shares
    matrix[:, 10], matrix[:, 11] = matrix[:, 0], 0
    target, weights = matrix @ truth + noise, [1e20, 30, 1, 1e-2, 1e-3, 3]
    empty, *path = ba.lasso_path(wrap(matrix), target, weights)
    assert (empty.solution.status, empty.coef.any()) == ("converged", False)
    assert empty.solution.objective == pytest.approx(target @ target / 2)
    for fit in path:
        best = least_cost(matrix, target, fit.weight)
        assert fit.solution.status == "converged"
        assert exact_cost(matrix, target, fit.weight, fit.coef) == pytest.approx(best, rel=1e-5)


@pytest.mark.parametrize("shape", [(60, 8), (8, 20)])
def test_no_weight_with_offsets_is_least_squares(shape):
    matrix, truth, noise, shares = planted(*shape)
    matrix = matrix + 1e5 * shares
    target = matrix @ truth + noise
    result = ba.lasso(matrix, target, 0)
    assert result.solution.status == "converged"
    expected = matrix @ np.linalg.lstsq(matrix, target)[0]
    np.testing.assert_allclose(matrix @ result.coef, expected, rtol=0, atol=1e-7)


@pytest.mark.parametrize("wrap", [np.asarray, scipy.sparse.csr_array])
@pytest.mark.parametrize("penalty", ["l1", "mcp"])
@pytest.mark.parametrize("offset", [1e3, 1e7])
@pytest.mark.slow
def test_an_intercept_takes_up_the_offsets(wrap, penalty, offset):
    matrix, truth, noise, shares = planted(60, 100)
    target, options = matrix @ truth + noise, {"sparse_penalty": penalty, "fit_intercept": True}
    plain = ba.lasso(matrix, target, 1, **options)
    moved = ba.lasso(wrap(matrix + offset * shares), target + offset, 1, **options)
    assert moved.solution.status == "converged"
    np.testing.assert_allclose(moved.coef, plain.coef, atol=1e-5)
    np.testing.assert_allclose(moved.coef, truth, atol=0.05)
    fitted = (matrix + offset * shares) @ moved.coef + moved.intercept - offset
    np.testing.assert_allclose(fitted, matrix @ plain.coef + plain.intercept, atol=1e-4)


@pytest.mark.parametrize("offset", [0, 1e6])
def test_the_lasso_on_columns_in_mixed_units(offset):
    matrix, truth, noise, shares = planted(80, 20)
    units = np.random.default_rng(1).permutation(np.geomspace(1e-4, 1e4, 20))
    target, coef = matrix @ truth + noise, cp.Variable(20)
    misfit = matrix @ coef + cp.Variable() - target
    cost = 0.01 * cp.norm1(coef / units) + cp.sum_squares(misfit) / 2
    cp.Problem(cp.Minimize(cost)).solve("CLARABEL")
    result = ba.lasso((matrix + offset * shares) * units, target, 0.01, fit_intercept=True)
    assert result.solution.status == "converged"
    np.testing.assert_allclose(result.coef * units, coef.value, atol=1e-4)


@pytest.mark.parametrize("offset", [0, 1e2, 1e4, 1e7])
@pytest.mark.parametrize("reach", [1, 1e4])
def test_jointly_sparse_rows_with_offsets_and_mixed_units(offset, reach):
    matrix, _, _, shares = planted(60, 150)
    truth, units = np.zeros((150, 4)), np.geomspace(1 / reach, reach, 150)
    truth[::30] = 2 + np.random.default_rng(1).standard_normal((5, 4))
    matrix = matrix + offset * shares
    result = ba.recover_joint_sparse(matrix * units, matrix @ truth, rows=5)
    assert result.solution.status == "converged"
    assert error(result.coef * units[:, None], truth) < 1e-6
