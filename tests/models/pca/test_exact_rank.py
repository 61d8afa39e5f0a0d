"""Exactly low-rank data on the subspace route, whose spare vectors then see only rounding."""

import numpy as np
import pytest
from helpers import error

import blockadmm as ba

RANDOM = np.random.default_rng(0)
LOW = RANDOM.standard_normal((400, 5)) @ RANDOM.standard_normal((5, 260))
HALF = LOW * (np.arange(260) >= 130)
OUTLIERS = 50 * (RANDOM.random(LOW.shape) < 0.05)
CLEAN = {
    "random": (LOW, 5),
    "constant": (np.ones(LOW.shape), 1),
    "ramp": (np.outer(np.arange(400.0), np.arange(260)), 1),
    "repeated columns": (np.tile(LOW[:, :10], 26), 5),
    "zero columns": (HALF, 5),
    "offset": (1e4 + LOW, 6),
}


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("name", CLEAN)
@pytest.mark.slow
def test_data_without_outliers_are_their_own_low_rank_part(name, dtype):
    data, rank = CLEAN[name]
    result = ba.robust_pca(data.astype(dtype))
    assert (result.solution.status, result.rank) == ("converged", rank)
    assert error(result.low_rank, data) < 1000 * np.finfo(dtype).eps


@pytest.mark.parametrize(("dtype", "penalty"), [(np.float32, "l1"), (np.float64, "mcp")])
def test_an_offset_does_not_hide_the_split(dtype, penalty):
    result = ba.robust_pca((100 + LOW + OUTLIERS).astype(dtype), sparse_penalty=penalty)
    assert (result.solution.status, result.rank) == ("converged", 6)
    assert error(result.low_rank - 100, LOW) < 1e-3


@pytest.mark.parametrize("rank", [5, None])
@pytest.mark.slow
def test_completion_looks_past_leading_columns_of_zeros(rank):
    gaps = np.random.default_rng(1).random(HALF.shape) < 0.3
    assert error(ba.complete_matrix(np.where(gaps, np.nan, HALF), rank).matrix, HALF) < 1e-2
