import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse
from helpers import complex_normal, error

import blockadmm as ba

RANDOM = np.random.default_rng(0)
A = complex_normal(RANDOM, 40, 70) * (RANDOM.random((40, 70)) < 0.7)
COEF = np.r_[3j, -2, 2 + 2j, np.zeros(67)]
B = A @ COEF + 0.05 * complex_normal(RANDOM, 40)


@pytest.mark.parametrize("wrap", [np.asarray, scipy.sparse.csr_array])
@pytest.mark.parametrize("intercept", [False, True])
@pytest.mark.parametrize(("matrix", "target"), [(A, B + 5j), (A.real, B), (A, B.real)])
@pytest.mark.slow
def test_the_lasso_agrees_with_cvxpy(matrix, target, intercept, wrap):
    fit = ba.lasso(wrap(matrix), target, 2.0, fit_intercept=intercept)
    x, constant = cp.Variable(70, complex=True), cp.Variable(complex=True)
    misfit = matrix @ x + intercept * constant - target
    problem = cp.Problem(cp.Minimize(2 * cp.norm1(x) + cp.sum_squares(cp.abs(misfit)) / 2))
    best = problem.solve("SCS", eps=1e-8)
    rest = matrix @ fit.coef + fit.intercept - target
    reached = 2 * np.abs(fit.coef).sum() + np.linalg.norm(rest) ** 2 / 2
    assert fit.solution.status == "converged"
    assert (reached, fit.solution.objective) == pytest.approx((best, best), rel=1e-5)


def test_a_nonconvex_fit_finds_the_columns_and_the_intercept():
    fit = ba.lasso(A + 1e4j, B + 1e4j * COEF.sum(), 1.5, sparse_penalty="mcp", fit_intercept=True)
    assert list(np.flatnonzero(fit.coef)) == [0, 1, 2]
    assert error(fit.coef, COEF) < 0.01
    assert error((A + 1e4j) @ fit.coef + fit.intercept - 1e4j * COEF.sum(), B) < 0.02


@pytest.mark.parametrize("offset", [1e2, 1e3])
def test_turned_columns_with_offsets_give_the_answer_of_active_sets(offset):
    matrix, phases = A.real[:, :15] + offset, np.exp(1j * np.arange(15))
    target = matrix @ COEF.real[:15] + (B - A @ COEF).real
    real, turned = ba.lasso(matrix, target, 2), ba.lasso(matrix * phases, target, 2)
    assert turned.solution.status == "converged"
    assert error(turned.coef * phases, real.coef) < 1e-5


@pytest.mark.slow
def test_a_phase_turns_the_real_path():
    real, turned = (ba.lasso_path(A.real, phase * B.real) for phase in (1, np.exp(2j)))
    assert [fit.weight for fit in turned] == pytest.approx([fit.weight for fit in real])
    for ours, theirs in zip(turned, real, strict=True):
        np.testing.assert_allclose(ours.coef, np.exp(2j) * theirs.coef, atol=1e-4)


@pytest.mark.parametrize("matrix", [A, A.real, A + 100j])
def test_joint_sparse_rows(matrix):
    truth = COEF[:, None] * complex_normal(np.random.default_rng(1), 70, 4)
    fit = ba.recover_joint_sparse(matrix, matrix @ truth, 3)
    assert fit.solution.status == "converged"
    assert error(fit.coef, truth) < 1e-4
