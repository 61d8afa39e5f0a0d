import math

import numpy as np
import pytest
from helpers import error

import blockadmm as ba
from benchmarks.data import planted
from blockadmm.models.completion.model import Model
from blockadmm.models.units import UnitsWarning

RANDOM = np.random.default_rng(0)
LOW, _ = planted(150, 40, 3)
GAPS = RANDOM.random(LOW.shape) < 0.3
X = np.where(GAPS, np.nan, LOW + 0.01 * RANDOM.standard_normal(LOW.shape))
UNITS = np.geomspace(1e-6, 1e6, 40)


@pytest.mark.parametrize(
    ("units", "offsets"),
    [
        *((1, offset) for offset in (1e2, 1e4, 1e7, -1e4)),
        (1, 1e4 * np.eye(40)[0]),
        (UNITS, 0),
        (UNITS, UNITS * RANDOM.permutation(np.geomspace(1, 1e6, 40))),
    ],
)
def test_a_rank_with_offsets_and_mixed_units(units, offsets):
    result = ba.complete_matrix(X * units + offsets, rank=3)
    assert (result.solution.status, result.rank) == ("converged", 3)
    assert np.sqrt(np.mean(((result.matrix - offsets) / units - LOW)[GAPS] ** 2)) < 0.007


def test_a_rank_that_counts_the_offset_does_not_fit_the_noise():

    result = ba.complete_matrix(X + 1e4, rank=4)
    assert (result.solution.status, result.rank) == ("converged", 3)
    assert error(result.matrix[GAPS] - 1e4, LOW[GAPS]) < 0.007


@pytest.mark.parametrize("nonnegative", [False, True])
def test_rank_one_beside_an_offset(nonnegative):
    low = np.outer(np.linspace(0, 1, 150), np.linspace(1, 2, 40))
    result = ba.complete_matrix(np.where(GAPS, np.nan, low + 1e4), 1, nonnegative)
    assert error(result.matrix - 1e4, low) < 1e-5


@pytest.mark.filterwarnings("ignore::blockadmm.ConvergenceWarning")
def test_rows_in_different_units_get_a_warning():
    with pytest.warns(UnitsWarning, match="rows differ in size.*transpose"):
        ba.complete_matrix(X * np.geomspace(1e-3, 1e3, 150)[:, None], rank=3, max_iter=5)


@pytest.mark.filterwarnings("ignore::blockadmm.ConvergenceWarning")
def test_mostly_negative_columns_of_a_nonnegative_model_are_named():
    data = np.abs(X) * np.where(np.isin(np.arange(40), [2, 17]), -1, 1)
    with pytest.warns(UserWarning, match="mostly negative: 2, 17$"):
        ba.complete_matrix(data, 3, nonnegative=True, max_iter=5)


def threshold_of_liu(smoothness, tie):
    """Theorem 3.1 where every μ is 1, and L_2 = L_3 = M = tie."""
    k = smoothness + tie
    return max((tie + math.sqrt(tie**2 + 16 * k**2)) / 2, (k + math.sqrt(k**2 + 32 * k**2)) / 2, k)


@pytest.mark.parametrize("lower", [None, np.zeros(4)])
@pytest.mark.parametrize("smoothness", [0.0, 0.3, 5.0])
@pytest.mark.parametrize("rows", [2, 20, 150])
def test_the_threshold_of_t7_is_that_of_the_paper(lower, smoothness, rows):
    steps = np.diff(np.eye(rows), axis=0)
    curvature = np.linalg.eigvalsh(np.eye(rows) + smoothness * steps.T @ steps)[-1]
    model = Model(rank=2, smoothness=smoothness, lower=lower)
    method = ba.ADMM(1.0, order=model.order)
    claimed, with_gaps = (
        ba.certify(problem, method, theorem="T7").penalties[0][0]
        for problem in (model.stand_in(rows), model.problem(X[:rows, :4]))
    )
    tie = 0 if lower is None else model.tie
    assert claimed == pytest.approx(threshold_of_liu(curvature, tie))
    assert with_gaps <= claimed * (1 + 1e-6)


@pytest.mark.filterwarnings("ignore::blockadmm.ConvergenceWarning")
def test_a_completion_reports_the_threshold_for_all_its_rows():
    guarantee = ba.complete_matrix(X[:20], 3, smoothness=5, max_iter=5).solution.guarantee
    assert guarantee.theorem == "T7"
    assert guarantee.penalties[0][0] == pytest.approx(70.4, abs=0.05)
