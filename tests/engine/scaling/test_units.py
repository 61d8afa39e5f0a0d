"""A problem restated in other units has the same answer, and its owner never sees ours."""

import numpy as np
import pytest
import scipy.optimize

import blockadmm as ba
from benchmarks.statuses import verdict
from blockadmm import functions as fn

RANDOM = np.random.default_rng(0)
MATRIX, DATA = RANDOM.standard_normal((12, 5)), RANDOM.standard_normal(12)
ROWS, COLUMNS = 10.0 ** np.linspace(-3, 3, 12), 10.0 ** np.array([3, -3, 0, 2, -1])
BEST = scipy.optimize.lsq_linear(MATRIX, DATA, (-0.2, 0.2), tol=1e-14).x
OFFSET = 1e6


def restated():
    """Least squares in a box, where x = COLUMNS·z − OFFSET."""
    box = fn.Box((OFFSET - 0.2) / COLUMNS, (OFFSET + 0.2) / COLUMNS)
    blocks = [
        ba.Block("z", box, ROWS[:, None] * MATRIX * COLUMNS),
        ba.Block("r", fn.SquaredNorm(), np.diag(ROWS)),
    ]
    return ba.Problem(blocks, ROWS * (DATA + OFFSET * MATRIX.sum(axis=1)))


# Seven endings and five disguises meet in every way once in 35 seeds.
@pytest.mark.parametrize("seed", range(20_000, 20_035))
@pytest.mark.slow
def test_random_problems_end_rightly_in_any_units(seed):
    assert verdict(seed)[2] == "right"


@pytest.mark.slow
@pytest.mark.parametrize(
    "settings",
    [{"dtype": np.float32}, {"method": ba.ProjectedADMM(), "max_iter": 300}],
    ids=["float32", "given method"],
)
def test_no_status_is_false(settings):
    ends = [verdict(seed, **settings)[2] for seed in range(30_000, 30_035)]
    assert set(ends) <= {"right", "unfinished"}
    assert ends.count("right") >= 5


def test_results_and_callbacks_are_in_the_users_units():
    problem, seen = restated(), []
    solution = ba.solve(problem, callback=lambda state: seen.append(state["z"].copy()))
    assert solution.status == "converged"
    np.testing.assert_allclose(COLUMNS * solution["z"] - OFFSET, BEST, atol=1e-5)
    np.testing.assert_array_equal(seen[-1], solution["z"])
    # The gradient of the squared norm is its own block.
    np.testing.assert_allclose(ROWS * solution.multiplier, solution["r"], atol=1e-5)


def test_a_start_is_in_the_users_units():
    first = ba.solve(restated())
    assert ba.solve(restated(), start=first).iterations <= first.iterations / 3


def test_a_conditioned_run_resumes_exactly(tmp_path):
    ba.solve(restated(), checkpoint=tmp_path / "run", callback=lambda state: state.iteration == 4)
    resumed, whole = ba.solve(restated(), checkpoint=tmp_path / "run"), ba.solve(restated())
    np.testing.assert_array_equal(resumed["z"], whole["z"])
    assert resumed.iterations == whole.iterations > 4


def test_a_given_method_runs_on_the_given_problem():
    blocks = [ba.Block("x", fn.SquaredNorm(), np.diag(ROWS)), ba.Block("z", fn.SquaredNorm())]
    first = ba.solve(ba.Problem(blocks, DATA), ba.ADMM(2.0), stop=lambda state: True)
    np.testing.assert_allclose(first["x"], 2 * ROWS * DATA / (1 + 2 * ROWS**2))


class Length(fn.Function):
    """A user's function that is no sum over its entries."""

    traits = fn.Traits(convex=True, lower_bound=0.0)

    def __call__(self, x):
        return 0.5 * np.linalg.norm(x)

    def prox(self, v, step):
        return v * max(1 - 0.5 * step / max(np.linalg.norm(v), 1e-300), 0)


def test_a_users_function_gets_no_step_for_each_entry_unless_it_takes_one():
    def solved(function):
        blocks = [ba.Block("x", function, MATRIX * COLUMNS), ba.Block("r", fn.L1())]
        return ba.solve(ba.Problem(blocks, DATA), tol=1e-8)

    assert solved(Length()).objective == pytest.approx(solved(fn.L2(0.5)).objective, rel=1e-6)
