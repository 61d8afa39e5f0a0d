import numpy as np
import pytest
from helpers import error

import blockadmm as ba
from benchmarks.data import planted
from benchmarks.gaps import with_hidden_entries
from blockadmm._base.threads import Workers
from blockadmm.engine.driver import Controls, Stage, drive
from blockadmm.models.completion.model import Model
from blockadmm.models.completion.stepper import CompletionStepper

RANDOM = np.random.default_rng(0)
LOW, OUTLIERS = planted(150, 40, 3)
GAPS = RANDOM.random(LOW.shape) < 0.3
X, NOISE = np.where(GAPS, np.nan, LOW), RANDOM.standard_normal(LOW.shape)


@pytest.mark.parametrize("lower", [None, np.full(9, -0.5)])
@pytest.mark.parametrize("smoothness", [0.0, 0.4])
@pytest.mark.parametrize("low", [{"weight": 0.8}, {"rank": 2}])
@pytest.mark.parametrize("rows", [6, 20])
def test_the_tuned_stepper_follows_the_general_one(low, smoothness, lower, rows):
    model, data = Model(**low, smoothness=smoothness, lower=lower), X[:rows, :9]
    method, stop = ba.ADMM(ba.GrowingPenalty(0.3), order=model.order), lambda s: s.iteration == 12
    general = ba.solve(model.problem(data), method, stop=stop)
    with Workers() as workers:
        stepper = CompletionStepper(model, data, workers)
        trace = drive(Stage(method, stepper, method.penalty), Controls(0, 0, 99, stop=stop))
    assert error(stepper.low, general["X"]) < 1e-8
    np.testing.assert_allclose(trace.history.objective, general.history.objective, rtol=1e-7)
    assert 0.99 < trace.history.dual_residual[-1] / general.dual_residual < 4


@pytest.mark.parametrize("rank", [None, 3])
@pytest.mark.parametrize("turn", [np.asarray, np.transpose])
def test_recovers_a_matrix_of_low_rank_and_keeps_what_is_observed(rank, turn):
    result = ba.complete_matrix(turn(X), rank)
    assert result.solution.status == "converged"
    assert error(turn(result.matrix), LOW) < (1e-5 if rank else 2e-3)
    np.testing.assert_array_equal(turn(result.matrix)[~GAPS], LOW[~GAPS])
    assert result.settings["smoothness"] == 0


@pytest.mark.parametrize("rank", [None, 4])
@pytest.mark.slow
def test_nonnegative(rank):
    truth = RANDOM.random((80, 4)) ** 3 @ RANDOM.random((4, 60)) ** 3
    result = ba.complete_matrix(
        np.where(RANDOM.random(truth.shape) < 0.4, np.nan, truth), rank, True
    )
    assert (result.solution.status, result.matrix.min() >= 0) == ("converged", True)
    assert error(result.matrix, truth) < (1e-4 if rank else 0.05)


def test_the_units_of_the_columns_do_not_matter():
    units, offsets, data = np.geomspace(1e-6, 1e6, 40), np.geomspace(1e-4, 1e8, 40), X + 0.1 * NOISE
    scaled = ba.complete_matrix(data * units + offsets).matrix
    assert error((scaled - offsets) / units, ba.complete_matrix(data).matrix) < 1e-6


def test_smoothness_is_chosen_for_rows_in_time_order():
    walk = np.cumsum(NOISE, axis=0)
    chosen, plain = (
        ba.complete_matrix(np.where(GAPS, np.nan, walk), smoothness=s) for s in (None, 0)
    )
    assert chosen.settings["smoothness"] > 0
    assert error(chosen.matrix, walk) < 0.8 * error(plain.matrix, walk)


@pytest.mark.parametrize("rank", [None, 3])
def test_robust_leaves_outliers_out(rank):
    data = X + 0.05 * NOISE + OUTLIERS
    robust, plain = (ba.complete_matrix(data, rank, robust=r, tol=1e-2) for r in (True, False))
    assert error(robust.matrix[GAPS], LOW[GAPS]) < 0.1 < 0.5 < error(plain.matrix[GAPS], LOW[GAPS])
    assert robust.outliers[(np.abs(OUTLIERS) > 3) & ~GAPS].all()
    assert robust.outliers[OUTLIERS == 0].mean() < 0.01


def test_empty_rows_and_columns_are_named_and_never_zero():
    data = X + 100
    data[7], data[:, 3] = np.nan, np.nan
    with (
        pytest.warns(UserWarning, match="rows.*: 7"),
        pytest.warns(UserWarning, match="columns.*: 3"),
    ):
        filled = ba.complete_matrix(data).matrix
    assert np.isnan(filled[:, 3]).all()
    assert np.abs(np.delete(filled[7], 3) - 100).max() < 2


@pytest.mark.parametrize("data", [[[1.0, 2], [np.nan, 2]], [[0.0, 0], [0, np.nan]], [[5.0]]])
@pytest.mark.parametrize("rank", [None, 1])
def test_tiny_matrices(data, rank):
    assert ba.complete_matrix(data, rank).matrix[-1] == pytest.approx(data[0], abs=1e-3)


@pytest.mark.parametrize(
    ("data", "options", "named"),
    [
        ([[np.nan]], {}, "no observed"),
        ([[np.inf]], {}, "infinity"),
        (X, {"rank": 0}, "rank"),
        (X, {"smoothness": -1}, "smoothness"),
    ],
)
def test_bad_input_is_named(data, options, named):
    with pytest.raises(ValueError, match=named):
        ba.complete_matrix(data, **options)


def test_a_real_table(data):
    table, rmse = with_hidden_entries("Birmingham")
    assert rmse(ba.complete_matrix(table).matrix) < 70
