"""`solve(problem)` with no settings."""

import pickle

import numpy as np
import pytest
from problems import ONES, counterexample, video

import blockadmm as ba
from benchmarks.papers import liu_problems
from benchmarks.random_convex import random_convex
from blockadmm import functions as fn
from blockadmm.engine.verdict.stalls import Patience
from blockadmm.solver import choice


def test_plain_admm_diverges_on_the_counterexample():
    with pytest.warns(ba.ConvergenceWarning, match="diverged"):
        solution = ba.solve(counterexample(), ba.ADMM(), start=ONES)
    assert (solution.status, solution.guarantee.holds) == ("diverged", False)


@pytest.mark.parametrize("rhs", [(0, 0, 0), (1, -2, 5)])
def test_the_default_solves_the_counterexample(rhs):
    solution = ba.solve(counterexample(rhs=rhs), start=ONES)
    exact = np.linalg.solve([[1, 1, 1], [1, 1, 2], [1, 2, 2]], rhs)
    assert (solution.status, solution.guarantee.holds) == ("converged", True)
    np.testing.assert_allclose(np.concatenate(list(solution.blocks.values())), exact, atol=1e-6)


@pytest.mark.parametrize("seed", range(100))
@pytest.mark.slow
def test_random_convex_problems(seed):
    problem, minimum = random_convex(seed)
    solution = ba.solve(problem)
    assert (solution.status, solution.guarantee.holds) == ("converged", True)
    assert solution.objective == pytest.approx(minimum, rel=1e-4, abs=1e-6)


@pytest.mark.parametrize(
    "experiment",
    [
        liu_problems.joint_sparse(0.1, 0.3, seed=0),
        liu_problems.robust_pca(0.05, 10, 0.0, seed=0),
        liu_problems.completion(2, 0.7, seed=0, size=150),
    ],
    ids=["joint sparse", "robust PCA", "completion"],
)
@pytest.mark.slow
def test_no_more_iterations_than_the_settings_of_liu(experiment):
    ours, theirs = ba.solve(experiment.problem), experiment.run()
    assert ours.status == "converged"
    assert ours.iterations <= theirs.iterations
    assert experiment.error(ours) <= experiment.error(theirs)


@pytest.mark.parametrize(
    "penalty", [fn.L0(0.01), fn.Bridge(0.05), fn.MCP(0.1), fn.SCAD(0.1)], ids=repr
)
@pytest.mark.parametrize("seed", range(3))
def test_a_nonconvex_penalty_under_a_dense_operator_ends_stationary(penalty, seed):
    random = np.random.default_rng(seed)
    matrix, truth = random.standard_normal((40, 60)) / 6, np.r_[2, -3, 4, np.zeros(57)]
    data = matrix @ truth + 0.01 * random.standard_normal(40)
    blocks = [ba.Block("x", penalty, matrix), ba.Block("r", fn.SquaredNorm())]
    solution = ba.solve(ba.Problem(blocks, data))
    x = solution["x"]
    assert solution.status == "converged"
    np.testing.assert_allclose(
        penalty.prox(x + 0.01 * matrix.T @ (data - matrix @ x), 0.01), x, atol=1e-6
    )
    assert np.abs(x - truth).max() < 0.1


@pytest.mark.parametrize(
    ("problem", "theorem"),
    [
        (video(fn.L1(0.05)), "T1"),
        (video(fn.Bridge(0.05)), "T5"),
        (
            ba.Problem(
                [
                    ba.Block("a", fn.Bridge(0.1)),
                    ba.Block("b", fn.LogSum(0.1)),
                    ba.Block("c", fn.Huber()),
                ],
                np.linspace(-2, 3, 9),
            ),
            "T6",
        ),
    ],
)
def test_a_stall_falls_back_to_a_covered_method(problem, theorem, monkeypatch):
    monkeypatch.setattr(choice, "_PATIENCE", Patience(window=2, gain=1e-9))
    solution = ba.solve(problem)
    assert [count for _, count in solution.stages] == [4, solution.iterations - 4]
    assert (solution.status, solution.guarantee.theorem) == ("converged", theorem)
    assert solution.guarantee.holds


TALL = np.random.default_rng(0).standard_normal((9, 6))


@pytest.mark.parametrize("method", [None, ba.ADMM()])
@pytest.mark.parametrize(
    "blocks",
    [
        [("x", fn.L1(), TALL[:, :3]), ("y", fn.SquaredNorm(), TALL[:, 3:])],
        [("x", fn.Box(0, 0.1)), ("y", fn.Simplex())],
        [("x", fn.NonNegative(), -np.abs(TALL)), ("y", fn.Box(-1, 0.5))],
        [("x", fn.Box(-0.01, 0.01), TALL), ("y", fn.Simplex(0.1), TALL[::-1])],
    ],
)
def test_inconsistent_constraints_get_their_own_status(blocks, method):
    problem = ba.Problem([ba.Block(*block) for block in blocks], np.arange(9.0))
    with pytest.warns(ba.ConvergenceWarning, match="No point satisfies"):
        solution = ba.solve(problem, method)
    assert (solution.status, solution.guarantee.holds) == ("infeasible", False)


def test_a_long_wait_for_a_threshold_is_not_infeasibility():
    problem = ba.Problem([ba.Block("x", fn.L1(500))], np.ones(3))
    assert ba.solve(problem, ba.ADMM(1.0)).status == "converged"


def test_a_solution_can_be_pickled():
    solution = ba.solve(video(fn.Bridge(0.05)))
    copy = pickle.loads(pickle.dumps(solution))
    assert (repr(copy), str(copy.guarantee)) == (repr(solution), str(solution.guarantee))
