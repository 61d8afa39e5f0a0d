"""Problems on which a status is easily wrong."""

import numpy as np
import pytest
import scipy.optimize
import scipy.sparse
from scipy.sparse.linalg import aslinearoperator

import blockadmm as ba
from blockadmm import functions as fn
from blockadmm import operators as op

RANDOM = np.random.default_rng(0)
WIDE, SIGNAL = RANDOM.standard_normal((30, 60)), np.r_[1, -2, 3, 1, np.zeros(56)]
may_give_up = pytest.mark.filterwarnings("ignore::blockadmm.ConvergenceWarning")


def lasso(weight, dtype=float):
    fit = fn.LeastSquares(WIDE.astype(dtype), (WIDE @ SIGNAL).astype(dtype))
    return ba.Problem([ba.Block("x", fit), ba.Block("z", fn.L1(weight), -1)], np.zeros(60, dtype))


@pytest.mark.parametrize("wrap", [np.asarray, scipy.sparse.csr_array, aslinearoperator])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.slow
def test_redundant_rows(wrap, dtype):
    matrix = np.vstack([WIDE, WIDE[:5] + WIDE[5:10]])
    rhs = (matrix @ SIGNAL).round(7).astype(dtype)
    solution = ba.solve(ba.Problem([ba.Block("x", fn.L1(), wrap(matrix))], rhs))
    assert (solution.status, solution.objective) == ("converged", pytest.approx(7, rel=1e-3))
    assert np.linalg.norm(solution.multiplier) < 10


@may_give_up
@pytest.mark.parametrize(("weight", "dtype"), [(1e-3, np.float32), (1e-10, np.float64)])
def test_a_wide_lasso_with_a_tiny_weight(weight, dtype):
    np.testing.assert_allclose(ba.solve(lasso(weight, dtype))["z"], SIGNAL, atol=1e-2)


@pytest.mark.parametrize("size", [1e3, 1e6, 1e8])
def test_a_large_column_does_not_hide_the_others(size):
    matrix = np.random.default_rng(1).standard_normal((50, 3)) * [size, 1, 1]
    data = matrix @ [1 / size, 1, 1] + 0.1 * np.random.default_rng(2).standard_normal(50)
    blocks = [ba.Block("x", fn.NonNegative(), matrix), ba.Block("r", fn.SquaredNorm())]
    solution = ba.solve(ba.Problem(blocks, data), max_iter=500)
    best = scipy.optimize.nnls(matrix, data)[1] ** 2 / 2
    assert (solution.status, solution.objective) == ("converged", pytest.approx(best, rel=1e-5))


def test_an_offset_does_not_hide_the_violation():
    data = np.repeat([0.0, 1, -1], 20) + 0.2 * np.random.default_rng(1).standard_normal(60)
    blocks = [
        ba.Block("x", fn.Composite(fn.L1(), op.Differences(60))),
        ba.Block("r", fn.SquaredNorm()),
    ]
    plain, shifted = (ba.solve(ba.Problem(blocks, data + offset)) for offset in (0, 1e6))
    np.testing.assert_allclose(shifted["x"] - 1e6, plain["x"], atol=1e-2)


def test_a_far_start_does_not_loosen_the_tolerance():
    far = ba.solve(lasso(1.0), start={"x": 1e9, "z": 1e9})
    np.testing.assert_allclose(far["z"], ba.solve(lasso(1.0))["z"], atol=1e-4)


def test_an_ill_conditioned_system_is_not_infeasible():
    problem = ba.Problem([ba.Block("x", fn.SquaredNorm(), np.diag([1, 1e-7]))], [1, 1])
    np.testing.assert_allclose(ba.solve(problem, max_iter=300)["x"], [1, 1e7], rtol=1e-5)


class Barrier(fn.Function):
    traits = fn.Traits(convex=True)

    def __call__(self, x):
        return -np.log(x).sum()

    def prox(self, v, step):
        root = np.abs(v) + np.sqrt(v**2 + 4 * step)
        return np.where(v > 0, root / 2, 2 * step / root)


def test_an_objective_with_no_minimum_does_not_converge():
    with pytest.warns(ba.ConvergenceWarning):
        solution = ba.solve(ba.Problem([ba.Block("x", Barrier(), [[1, -1]])], [1]), max_iter=2000)
    assert solution.status != "converged"


def test_with_no_constraint_the_default_descends():
    tie = ba.LinearCoupling(fn.SquaredNorm(1, WIDE @ SIGNAL), {"x": WIDE})
    solution = ba.solve(ba.Problem([ba.Block("x", fn.Bridge(1), shape=60)], None, coupling=tie))
    assert solution.status == "converged"
    assert np.diff(solution.history.objective).max() < 1e-9


def test_a_guarantee_says_when_the_steps_cannot_be_computed():
    blocks = [ba.Block("x", fn.Bridge(), WIDE.T), ba.Block("r", fn.SquaredNorm())]
    assert "Linearized()" in ba.certify(ba.Problem(blocks, np.ones(60)), ba.ADMM(100.0)).promise
