import numpy as np
import pytest
from helpers import error

import blockadmm as ba
from benchmarks.data import planted
from blockadmm.models.units import UnitsWarning

LOW, SPARSE = planted(120, 80, 3)
X = LOW + SPARSE


@pytest.mark.parametrize("penalty", ["l1", "mcp"])
@pytest.mark.parametrize("offset", [1e2, 1e4, 1e6])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.slow
def test_an_offset_costs_only_the_digits_that_it_takes_from_the_data(penalty, offset, dtype):
    result = ba.robust_pca((X + offset).astype(dtype), sparse_penalty=penalty)
    assert (result.solution.status, result.low_rank.dtype) == ("converged", dtype)
    assert error(result.low_rank - offset, LOW) < max(2e-5, offset * np.finfo(dtype).eps)


@pytest.mark.filterwarnings("ignore::blockadmm.ConvergenceWarning")
@pytest.mark.parametrize(("lines", "turn"), [("columns", np.asarray), ("rows", np.transpose)])
@pytest.mark.parametrize("units", [np.geomspace(1e-3, 1e3, 80), np.r_[1e5, np.ones(79)]])
def test_lines_in_different_units_get_a_warning(lines, turn, units):
    with pytest.warns(UnitsWarning, match=f"the {lines} of X differ in size"):
        ba.robust_pca(turn(X * units), max_iter=3)


def test_huge_outliers_are_not_taken_for_units():
    assert error(ba.robust_pca(LOW + 1e6 * SPARSE).low_rank, LOW) < 1e-3


def test_a_small_column_is_judged_by_its_own_size():
    units = np.r_[np.full(6, 1e-4), np.ones(74)]
    result = ba.robust_pca(X * units)
    misfits = np.linalg.norm((result.low_rank + result.sparse) / units - X, axis=0)
    assert result.solution.status == "converged"
    assert np.all(misfits < 2e-2 * np.linalg.norm(X, axis=0))
