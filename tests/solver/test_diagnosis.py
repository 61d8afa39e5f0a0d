"""Runs that find no solution, and what the user hands in."""

import numpy as np
import pytest
from scipy.sparse.linalg import LinearOperator

import blockadmm as ba
from benchmarks.statuses import Price
from blockadmm import functions as fn
from blockadmm import operators as op

RANDOM = np.random.default_rng(0)
MATRIX, DATA = RANDOM.standard_normal((12, 5)), RANDOM.standard_normal(12)


@pytest.mark.parametrize("method", [None, ba.ProjectedADMM()])
def test_infeasible_comes_with_a_separating_direction(method):
    problem = ba.Problem([ba.Block("x", fn.Box(0, 1), [[1, 1, 1], [1, -1, 0]])], [3.5, 0])
    with pytest.warns(ba.ConvergenceWarning, match="certificate"):
        solution = ba.solve(problem, method)
    y = solution.certificate
    assert (solution.status, bool(solution.guarantee)) == ("infeasible", False)
    assert y @ problem.rhs > np.maximum(y @ [[1, 1, 1], [1, -1, 0]], 0).sum()


def test_unbounded_comes_with_a_feasible_point_and_a_ray():
    matrix, price = np.array([[1.0, -1, 0], [0, 1, -2]]), np.array([1.0, -2, 0.5])
    with pytest.warns(ba.ConvergenceWarning, match="falls without end"):
        solution = ba.solve(ba.Problem([ba.Block("x", Price(price), matrix)], [1, 1]))
    assert solution.status == "unbounded"
    np.testing.assert_allclose(solution.certificate["x"], np.array([2, 2, 1]) / 3, atol=1e-8)
    np.testing.assert_allclose(matrix @ solution["x"], 1, atol=1e-5)


def test_a_solved_problem_has_no_certificate():
    assert ba.solve(ba.Problem([ba.Block("x", fn.L1(), MATRIX.T)], DATA[:5])).certificate is None


def test_an_unfinished_run_returns_its_best_iterate():
    blocks, seen = [ba.Block("x", fn.Zero(), MATRIX), ba.Block("r", fn.L1())], []
    problem = ba.Problem(blocks, DATA)
    history = ba.solve(problem, callback=lambda state: seen.append(state["x"].copy())).history
    errors = np.maximum(history.primal_residual, history.dual_residual)
    setback = int(np.argmax(errors > np.minimum.accumulate(errors)))
    with pytest.warns(ba.ConvergenceWarning):
        short = ba.solve(problem, max_iter=setback + 1)
    best = np.argmin(errors[: setback + 1])
    assert best < setback
    np.testing.assert_array_equal(short["x"], seen[best])
    assert short.objective == history.objective[best]


def test_the_penalty_stays_in_bounds():
    # No multiplier exists here, so the schedule would raise the penalty without end.
    blocks = [ba.Block("x", fn.Box(0, 1)), ba.Block("z", fn.Box(2, 3), -1)]
    method = ba.ADMM(ba.AdaptivePenalty(1.0))
    with pytest.warns(ba.ConvergenceWarning):
        penalties = ba.solve(ba.Problem(blocks, np.zeros(2)), method).history.penalty
    assert 1e-10 <= penalties.min() <= penalties.max() <= 1e10


def test_a_nonconvex_run_ends_inside_a_theorem():
    data = np.outer(DATA, MATRIX[0]) + 5 * (MATRIX > 1.2)
    parts = {"L": fn.NuclearNorm(), "S": fn.Bridge(0.3), "E": fn.SquaredNorm(5.0)}
    solution = ba.solve(ba.Problem([ba.Block(*part) for part in parts.items()], data))
    assert (solution.status, solution.guarantee.holds) == ("converged", True)


class Careless(op.Operator):
    spectrum = op.Spectrum(0, 4, 0)

    def __call__(self, x):
        return x - np.roll(x, 1)

    adjoint = __call__


@pytest.mark.parametrize(
    "operator", [Careless(), LinearOperator((5, 5), MATRIX[:5].__matmul__, MATRIX[:5].__matmul__)]
)
def test_a_wrong_adjoint_is_refused(operator):
    with pytest.raises(ValueError, match=r"block 'x': the adjoint of .* does not match"):
        ba.Problem([ba.Block("x", fn.L1(), operator)], DATA[:5])


def test_a_function_that_is_nowhere_finite_is_refused():
    empty = fn.Composite(fn.Box(5, 6), np.ones((1, 3)), fn.Box(0, 1))
    with pytest.raises(ValueError, match="can take no value"):
        ba.solve(ba.Problem([ba.Block("x", empty), ba.Block("r", fn.SquaredNorm())], np.ones(3)))


@pytest.mark.parametrize("inside", [False, True])
def test_a_matrix_changed_between_two_solves_is_taken_up(inside):
    matrix = MATRIX.copy()
    if inside:
        blocks = [ba.Block("x", fn.LeastSquares(matrix, DATA)), ba.Block("z", fn.Zero(), -1)]
    else:
        blocks = [ba.Block("x", fn.Zero(), matrix), ba.Block("r", fn.SquaredNorm())]
    problem = ba.Problem(blocks, 0 if inside else DATA)
    ba.solve(problem)
    matrix[:, 0] += 3 * matrix[:, 1] ** 2
    np.testing.assert_allclose(ba.solve(problem)["x"], np.linalg.lstsq(matrix, DATA)[0], atol=1e-4)
