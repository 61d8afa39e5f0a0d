"""Functions of square matrices, quadratic forms, sums and the total variation."""

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse

import blockadmm as ba
from blockadmm import functions as fn
from blockadmm import operators as op

RANDOM = np.random.default_rng(0)


def chain(size):
    steps = scipy.sparse.eye_array(size - 1, size) - scipy.sparse.eye_array(size - 1, size, k=1)
    return steps.T @ steps


@pytest.mark.parametrize("size", [6, 400])
@pytest.mark.parametrize("step", [1e-3, 1.0, 1e3])
def test_the_prox_of_a_sparse_singular_form(size, step):
    q, v = RANDOM.standard_normal((2, size))
    expected = np.linalg.solve(chain(size).toarray() + np.eye(size) / step, v / step - q)
    np.testing.assert_allclose(fn.Quadratic(chain(size), q).prox(v, step), expected, atol=1e-6)


@pytest.mark.parametrize("size", [6, 400])
def test_a_form_that_is_flat_along_a_slope_is_unbounded(size):
    blocks = [ba.Block("x", fn.Quadratic(chain(size), -1)), ba.Block("z", fn.NonNegative(), -1)]
    with pytest.warns(ba.ConvergenceWarning):
        solution = ba.solve(ba.Problem(blocks))
    assert solution.status == "unbounded"
    np.testing.assert_allclose(solution.certificate["x"], (2 * size) ** -0.5, rtol=1e-5)


@pytest.mark.parametrize(
    ("P", "named"),
    [
        ([[1, 2], [2, 1]], "not positive semidefinite"),
        ([[1, 0], [0, -1]], r"not positive semidefinite: P\[1, 1\] is -1"),
        ([[0, 1e-3], [1e-3, 1]], "not positive semidefinite"),
        (np.array([[1, 2], [2, 1]]) * np.outer([1e-6, 1e6], [1e-6, 1e6]), "not positive"),
        (chain(400) - 0.01 * scipy.sparse.eye_array(400), "not positive semidefinite"),
        ([[1, 1], [0, 1]], "not symmetric"),
        (np.ones((2, 3)), "square"),
        ([[np.nan]], "P holds NaN"),
    ],
)
def test_a_bad_form_is_named(P, named):
    with pytest.raises(ValueError, match=named):
        fn.Quadratic(P)


def test_a_form_in_mixed_units():
    root, q = RANDOM.standard_normal((8, 6)), RANDOM.standard_normal(6)
    units = 10 ** np.linspace(-4, 4, 6)
    form = fn.Quadratic((root * units).T @ (root * units), q * units)
    solution = ba.solve(ba.Problem([ba.Block("x", form), ba.Block("z", fn.NonNegative(), -1)]))
    x = cp.Variable(6, nonneg=True)
    cp.Problem(cp.Minimize(cp.sum_squares(root @ x) / 2 + q @ x)).solve("CLARABEL")
    np.testing.assert_allclose(solution["z"] * units, x.value, atol=1e-4)


def test_sums_in_any_order():
    c, center, x = RANDOM.standard_normal((3, 5))
    linear, square, norm = fn.Linear(c), fn.SquaredNorm(2, center), fn.L1().shifted(1)
    expected = c @ x + np.sum((x - center) ** 2) + np.abs(x - 1).sum()
    for f in (norm + linear + square, linear + square + norm, square + (linear + norm)):
        assert f(x) == pytest.approx(expected)
        np.testing.assert_allclose(f.prox(x, 0.5), (norm + square + linear).prox(x, 0.5))
    assert (square.shifted(3) + norm)(x) == pytest.approx(square(x - 3) + norm(x))


def test_a_shift_of_a_million_costs_no_accuracy():
    matrix, data = RANDOM.standard_normal((9, 4)), RANDOM.standard_normal(9)

    def fitted(offset):
        misfit = ba.Block("r", fn.Quantile(0.3).shifted(offset))
        return ba.solve(ba.Problem([ba.Block("x", fn.L1(0.1), matrix), misfit], data + offset))

    np.testing.assert_allclose(fitted(1e6)["x"], fitted(0)["x"], atol=1e-5)


@pytest.mark.parametrize("size", [2, 3, 40])
@pytest.mark.parametrize("weight", [0.01, 0.5, 1e30])
def test_the_total_variation_meets_its_optimality_conditions(size, weight):
    v = RANDOM.standard_normal((size, 30)).round(1)
    weights = weight * RANDOM.integers(0, 4, (size - 1, 30))
    x = fn.Composite(fn.L1(weights), op.Differences(size)).prox(v + 1e6, 1.0) - 1e6
    *pulls, total = np.cumsum(x - v, axis=0)
    jumps = np.diff(x, axis=0)
    assert np.abs(total).max() < 1e-7
    assert np.all(np.abs(pulls) <= weights + 1e-7)
    broken = np.abs(jumps) > 1e-7
    np.testing.assert_allclose(
        np.array(pulls)[broken], (weights * np.sign(jumps))[broken], atol=1e-7
    )


def test_a_weighting_gets_an_exact_step_even_for_a_nonconvex_function():
    weights, data = np.array([1, 3, 0.2]), np.array([2.0, 1.2, 3.0])
    blocks = [ba.Block("x", fn.L0(1.0), op.Weighting(weights)), ba.Block("r", fn.SquaredNorm())]
    first = ba.solve(ba.Problem(blocks, data), ba.ADMM(1.0), stop=lambda state: True)
    np.testing.assert_allclose(first["x"], [2, 0, 15])


def test_the_large_variances_of_a_covariance_do_not_hide_the_small():
    covariance = np.cov(RANDOM.standard_normal((6, 40)) * np.logspace(-2.5, 2.5, 6)[:, None])
    blocks = [ba.Block("X", fn.LogDet() + fn.Linear(covariance)), ba.Block("Z", fn.Zero(), -1)]
    found = ba.solve(ba.Problem(blocks))["X"]
    np.testing.assert_allclose(np.diag(found), np.diag(np.linalg.inv(covariance)), rtol=1e-3)


def test_a_constant_feature_leaves_no_minimum():
    blocks = [ba.Block("X", fn.LogDet() + fn.Linear(np.diag([1, 0]))), ba.Block("Z", fn.Zero(), -1)]
    with pytest.warns(ba.ConvergenceWarning):
        assert ba.solve(ba.Problem(blocks), max_iter=1000).status != "converged"
