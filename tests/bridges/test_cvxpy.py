import subprocess
import sys

import cvxpy as cp
import numpy as np
import pytest

import blockadmm as ba
from blockadmm.bridges import CvxpySolver

RANDOM = np.random.default_rng(0)
A, B, C = RANDOM.standard_normal((12, 6)), RANDOM.standard_normal(12), RANDOM.standard_normal(6)


def least_squares():
    x = cp.Variable(6)
    return cp.Problem(cp.Minimize(cp.sum_squares(A @ x - B) + 3), [x >= 0, x <= 0.3, sum(x) == 1])


def linear():
    x = cp.Variable(6)
    return cp.Problem(cp.Maximize(C @ x - 2), [A @ x <= abs(B), cp.abs(x) <= 2, x[0] == x[1]])


def portfolio():
    x = cp.Variable(6, nonneg=True)
    return cp.Problem(cp.Maximize(C @ x - cp.quad_form(x, A.T @ A)), [cp.sum(x) == 1])


def matrix():
    X = cp.Variable((2, 6), bounds=[-1, 1])
    cost = cp.sum_squares(X - 2 * A[:2]) + cp.sum(cp.abs(X))
    return cp.Problem(cp.Minimize(cost), [cp.sum(X, axis=0) == 0.1, A[2:4] / 3 - 0.3 <= X])


def unconstrained():
    return cp.Problem(cp.Minimize(cp.sum_squares(A @ cp.Variable(6) - B)))


def huber():
    x = cp.Variable(6)
    return cp.Problem(cp.Minimize(cp.sum(cp.huber(A @ x - 3 * B)) + cp.norm_inf(x)))


@pytest.mark.parametrize("model", [least_squares, linear, portfolio, matrix, unconstrained, huber])
def test_values_and_duals_are_those_of_clarabel(model):
    ours, theirs = model(), model()
    tight = dict.fromkeys(["tol_gap_abs", "tol_gap_rel", "tol_feas"], 1e-11)
    assert ours.solve(solver=CvxpySolver()) == pytest.approx(theirs.solve(cp.CLARABEL, **tight))
    assert ours.status == cp.OPTIMAL
    assert ours.solution.opt_val == pytest.approx(theirs.value)
    assert ours.variables()[0].value == pytest.approx(theirs.variables()[0].value, abs=1e-5)
    for mine, other in zip(ours.constraints, theirs.constraints, strict=True):
        assert mine.dual_value == pytest.approx(other.dual_value, abs=1e-5)


@pytest.mark.parametrize(("sense", "sign"), [(cp.Minimize, 1), (cp.Maximize, -1)])
def test_infeasible_and_unbounded(sense, sign):
    x = cp.Variable(2)
    none = cp.Problem(sense(x[0]), [x >= 1, cp.sum(x) <= 1])
    assert (none.solve(solver=CvxpySolver()), none.status) == (sign * np.inf, cp.INFEASIBLE)
    assert none.constraints[1].dual_value == pytest.approx(3**-0.5)
    endless = cp.Problem(sense(x[0]), [x[1] >= 1])
    assert (endless.solve(solver=CvxpySolver()), endless.status) == (-sign * np.inf, cp.UNBOUNDED)


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
def test_options_and_stats(capsys):
    problem = linear()
    problem.solve(solver=CvxpySolver(), max_iter=2)
    assert (problem.status, problem.solver_stats.num_iters) == (cp.USER_LIMIT, 2)
    problem.solve(solver=CvxpySolver(), tol=0)
    assert problem.status == cp.OPTIMAL_INACCURATE
    problem.solve(solver=CvxpySolver(), tol=1e-9, verbose=True)
    stats = problem.solver_stats
    assert (stats.solver_name, stats.solve_time > 0) == ("BLOCKADMM", True)
    assert stats.extra_stats.solution.dual_residual <= 1e-9
    assert "residuals" in capsys.readouterr().out
    with pytest.raises(TypeError, match="no option 'eps'; it takes tol, max_iter"):
        problem.solve(solver=CvxpySolver(), eps=1e-3)


def test_parameters_and_warm_starts():
    random = np.random.default_rng(1)
    X, y = random.standard_normal((150, 20)), random.standard_normal(150)
    x, weight = cp.Variable(20), cp.Parameter(nonneg=True)
    problem = cp.Problem(cp.Minimize(cp.norm1(X @ x - y) + weight * cp.norm1(x)))
    counts = []
    for weight.value, warm in [(3.0, True), (3.001, True), (3.001, False)]:
        value = problem.solve(solver=CvxpySolver(), warm_start=warm)
        counts.append(problem.solver_stats.num_iters)
    assert counts[1] <= counts[2] / 2
    assert value == pytest.approx(problem.solve(cp.CLARABEL), rel=1e-7)


def test_cones_and_integers_are_refused():
    x = cp.Variable(2)
    with pytest.raises(cp.SolverError, match=r"only linear and quadratic.*SOC"):
        cp.Problem(cp.Minimize(x[0]), [cp.norm(x) <= 1]).solve(solver=CvxpySolver())
    with pytest.raises(cp.SolverError, match="integer"):
        cp.Problem(cp.Minimize(cp.Variable(boolean=True))).solve(solver=CvxpySolver())


@pytest.mark.slow
def test_cvxpy_is_an_extra_that_loads_on_demand():
    assert ba.bridges.CvxpySolver is CvxpySolver
    code = (
        "import sys, blockadmm as ba; ba.solve_qp; assert 'cvxpy' not in sys.modules;"
        " sys.modules['cvxpy'] = None; ba.bridges"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert 'pip install ".[cvxpy]"' in done.stderr
