import cvxpy as cp
import numpy as np
import pytest
from helpers import error

import blockadmm as ba
from benchmarks.data import planted
from blockadmm import functions as fn
from blockadmm import operators as op
from blockadmm.functions.penalties import NAMED

pytestmark = pytest.mark.slow

NONCONVEX = [name for name in NAMED if name != "l1"]
LOW, SPARSE = planted(120, 80, 3)
NOISE = 0.1 * np.random.default_rng(1).standard_normal(LOW.shape)


@pytest.mark.parametrize("name", NAMED)
@pytest.mark.parametrize("unit", [1.0, 0.03])
def test_a_named_penalty_cuts_at_its_unit(name, unit):
    penalty, v = NAMED[name].stretched(unit), np.array([0.999, 1.001, 2.5])
    assert list(penalty.prox(unit * v, 1) > 0) == [False, True, True]
    assert penalty(unit * v) == pytest.approx(unit**2 * NAMED[name](v))


@pytest.mark.parametrize("penalty", [*NONCONVEX, fn.Bridge(0.5, p=0.3)], ids=str)
def test_nonconvex_penalties_recover_what_pcp_cannot(penalty):
    low, sparse = planted(100, 80, 18, share=0.1, seed=1)
    assert error(ba.robust_pca(low + sparse).low_rank, low) > 1e-2
    result = ba.robust_pca(low + sparse, sparse_penalty=penalty)
    assert (result.solution.status, result.rank, result.duality_gap) == ("converged", 18, None)
    assert error(result.low_rank, low) < 1e-5


@pytest.mark.parametrize("pair", [("mcp", None), ("bridge", "l1"), ("l1", "bridge")])
@pytest.mark.parametrize("noise", [None, 0.1])
def test_noisy_data_with_gaps(pair, noise):
    data = np.where(np.random.default_rng(2).random(LOW.shape) < 0.1, np.nan, LOW + SPARSE + NOISE)
    result = ba.robust_pca(data.T, sparse_penalty=pair[0], rank_penalty=pair[1], noise=noise)
    assert (result.solution.status, result.rank) == ("converged", 3)
    assert result.noise == pytest.approx(0.1, rel=0.4 if noise is None else 0)
    assert error(result.low_rank.T, LOW) < 0.05


def test_the_model_of_wang_is_covered_by_a_theorem():
    result = ba.robust_pca(LOW + SPARSE, sparse_penalty="bridge", rank_penalty="l1")
    assert (result.solution.guarantee.theorem, result.solution.guarantee.holds) == ("T5", True)
    assert error(result.low_rank, LOW) < 1e-5


def test_a_nonconvex_answer_scales_with_the_data():
    data = (LOW + SPARSE + NOISE).astype(np.float32)
    plain, scaled = (ba.robust_pca(s * data, sparse_penalty="bridge") for s in (1, 2**-20))
    assert scaled.low_rank.dtype == np.float32
    assert error(scaled.low_rank * 2**20, plain.low_rank) < 1e-5


@pytest.mark.parametrize("data", [np.zeros((5, 4)), np.ones((6, 4))])
def test_degenerate_matrices(data):
    result = ba.robust_pca(data, sparse_penalty="mcp")
    np.testing.assert_allclose(result.low_rank + result.sparse, data, atol=1e-3)


def test_compressive_pcp_recovers_both_parts_from_fewer_measurements():
    low, sparse = planted(40, 30, 2, share=0.03)
    kept = np.random.default_rng(0).random(low.shape) < 0.75
    operator = op.Composition(op.Mask(kept), op.DCT())
    result = ba.robust_pca(operator(low + sparse), operator=operator)
    assert (result.solution.status, result.rank) == ("converged", 2)
    assert error(result.low_rank, low) < 1e-4
    assert result.duality_gap < 1e-4


@pytest.mark.parametrize("noise", [None, 0.05])
def test_compressive_pcp_with_a_matrix_agrees_with_cvxpy(noise):
    matrix = np.random.default_rng(0).standard_normal((60, 80)) / 8
    data = matrix @ np.add(*planted(10, 8, 1, size=5)).ravel()
    result = ba.robust_pca(data, operator=matrix, shape=(10, 8), noise=noise)
    low, sparse = cp.Variable((10, 8)), cp.Variable((10, 8))
    seen = matrix @ cp.vec(low + sparse, order="C")
    cost = cp.normNuc(low) + cp.sum(cp.abs(sparse)) / 10**0.5
    # With noise, the answer is also the best one for the measurements that it explains.
    target = matrix @ (result.low_rank + result.sparse).ravel() if noise else data
    cp.Problem(cp.Minimize(cost), [seen == target]).solve("SCS", eps=1e-7)
    assert error(result.low_rank, low.value) < 1e-2
    assert result.duality_gap < 1e-3
