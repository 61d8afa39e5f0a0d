import os
import signal

import cvxpy as cp
import numba
import numpy as np
import pytest
from helpers import error

import blockadmm as ba
from benchmarks.data import planted
from blockadmm import functions as fn


def stable_pcp(dtype=np.float64, scale=1.0):
    data = (scale * np.add(*planted(14, 10, 2, size=8))).astype(dtype)
    blocks = [
        ba.Block("L", fn.NuclearNorm(1.0)),
        ba.Block("S", fn.L1(0.3)),
        ba.Block("E", fn.SquaredNorm(2.0 / scale)),
    ]
    return ba.Problem(blocks, data)


@pytest.fixture(scope="module")
def minimum():
    data = stable_pcp().rhs
    low, sparse = cp.Variable(data.shape), cp.Variable(data.shape)
    cost = cp.normNuc(low) + 0.3 * cp.sum(cp.abs(sparse)) + cp.sum_squares(data - low - sparse)
    return cp.Problem(cp.Minimize(cost)).solve("CLARABEL")


@pytest.mark.parametrize(
    "method",
    [
        None,
        ba.ADMM(1.0),
        ba.ADMM(0.7, dual_step=1.5),
        ba.ADMM(2.0, order=("L", "E", "S", "E")),
        ba.ADMM(1.0, order=("E", "S", "L")),
        ba.ADMM(ba.GrowingPenalty(0.01, 1.3, limit=2.0)),
        ba.ADMM(ba.AdaptivePenalty(1e4)),
    ],
    ids=repr,
)
def test_every_setting_reaches_the_minimum_of_cvxpy(method, minimum):
    solution = ba.solve(stable_pcp(), method)
    assert solution.status == "converged"
    assert solution.objective == pytest.approx(minimum, rel=1e-5)
    assert max(solution.primal_residual, solution.dual_residual) <= 1e-6


def test_the_iterates_are_those_of_the_formulas():
    random = np.random.default_rng(1)
    matrices, rhs = random.standard_normal((3, 5, 2)), random.standard_normal(5)
    blocks = [ba.Block(n, fn.SquaredNorm(0.5), a) for n, a in zip("abc", matrices, strict=True)]
    method = ba.ADMM(1.7, dual_step=0.6, order=tuple("acbc"))
    solution = ba.solve(ba.Problem(blocks, rhs), method, stop=lambda s: s.iteration == 4)
    x, multiplier = np.zeros((3, 2)), np.zeros(5)
    for _ in range(4):
        for i in (0, 2, 1, 2):
            a = matrices[i]
            rest = np.einsum("kij,kj->i", matrices, x) - a @ x[i] - rhs
            x[i] = np.linalg.solve(0.5 * np.eye(2) + 1.7 * a.T @ a, a.T @ (multiplier - 1.7 * rest))
        multiplier -= 0.6 * 1.7 * (np.einsum("kij,kj->i", matrices, x) - rhs)
    assert solution.status == "stopped"
    np.testing.assert_allclose([solution[name] for name in "abc"], x, atol=1e-12)
    np.testing.assert_allclose(solution.multiplier, multiplier, atol=1e-12)


@pytest.mark.parametrize("shape", [(), (3,), (2, 3), (2, 3, 4)])
def test_blocks_of_any_shape(shape):
    rhs = np.random.default_rng(0).standard_normal(shape)
    blocks = [ba.Block(f"x{i}", fn.SquaredNorm(w)) for i, w in enumerate((2, 1, 4, 4))]
    solution = ba.solve(ba.Problem(blocks, rhs), tol=1e-9)
    assert solution["x1"].shape == shape
    np.testing.assert_allclose(solution["x1"], rhs / 2, atol=1e-7)
    np.testing.assert_allclose(solution.multiplier, rhs / 2, atol=1e-7)


@pytest.mark.parametrize("penalty", [1e9, ba.GrowingPenalty(1.0, 3.0)])
def test_frozen_iterates_are_not_converged(penalty, minimum):
    with pytest.warns(ba.ConvergenceWarning):
        solution = ba.solve(stable_pcp(), ba.ADMM(penalty), max_iter=300)
    assert solution.status in ("stalled", "iteration_limit")
    assert solution.primal_residual < 1e-6 < solution.dual_residual
    assert solution.objective > 1.0001 * minimum


@pytest.mark.parametrize("scale", [1e-8, 1e8])
def test_the_units_of_the_data_do_not_matter(scale, minimum):
    solution = ba.solve(stable_pcp(scale=scale))
    assert solution.status == "converged"
    assert solution.objective == pytest.approx(scale * minimum, rel=1e-5)


def test_float32_stays_float32(minimum):
    solution = ba.solve(stable_pcp(np.float32))
    assert solution.status == "converged"
    assert {x.dtype for x in (*solution.blocks.values(), solution.multiplier)} == {np.dtype("f4")}
    assert solution.objective == pytest.approx(minimum, rel=1e-3)


def test_a_tolerance_under_rounding_stalls():
    with pytest.warns(ba.ConvergenceWarning, match="rounding"):
        solution = ba.solve(stable_pcp(np.float32), ba.ADMM(), tol=1e-12)
    assert solution.status == "stalled"
    assert solution.iterations < 1000


def test_a_warm_start_continues_the_run():
    problem, method = stable_pcp(), ba.ADMM(1.0)
    whole = ba.solve(problem, method)
    half = ba.solve(problem, method, stop=lambda state: state.iteration == 10)
    rest = ba.solve(problem, method, start=half)
    assert rest.iterations == whole.iterations - 10
    assert error(rest["L"], whole["L"]) < 1e-12
    assert ba.solve(problem, start=ba.solve(problem)).iterations <= 2


def test_history_and_callback_see_every_iteration():
    seen = []
    solution = ba.solve(
        stable_pcp(),
        ba.ADMM(ba.GrowingPenalty(0.25, 2, limit=1)),
        callback=lambda state: seen.append(state.objective),
        record={"size": lambda state: np.abs(state["S"]).sum()},
    )
    assert list(solution.history.objective) == seen
    assert list(solution.history["penalty"][:4]) == [0.25, 0.5, 1, 1]
    assert solution.history.size[-1] == np.abs(solution["S"]).sum()
    assert solution.objective == pytest.approx(stable_pcp().objective(solution.blocks))


def test_a_callback_cannot_change_an_iterate():
    with pytest.raises(ValueError, match="read-only"):
        ba.solve(stable_pcp(), callback=lambda state: state["L"].fill(0))


def test_ctrl_c_returns_a_whole_iterate():
    # A shell starts background jobs with SIGINT ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)

    def press(state):
        if state.iteration == 5:
            os.kill(os.getpid(), signal.SIGINT)

    with pytest.warns(ba.ConvergenceWarning, match="interrupted"):
        solution = ba.solve(stable_pcp(), ba.ADMM(), callback=press)
    expected = ba.solve(stable_pcp(), ba.ADMM(), stop=lambda state: state.iteration == 5)
    assert (solution.status, solution.iterations) == ("interrupted", 5)
    np.testing.assert_array_equal(solution["L"], expected["L"])
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_the_iteration_limit_warns_at_the_callers_line():
    with pytest.warns(ba.ConvergenceWarning, match="max_iter") as caught:
        assert ba.solve(stable_pcp(), max_iter=2).status == "iteration_limit"
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("call", "named"),
    [
        (lambda: ba.ADMM(-1), "penalty"),
        (lambda: ba.ADMM(dual_step=np.nan), "dual_step"),
        (lambda: ba.Problem([], 1), "blocks is empty"),
        (lambda: ba.Problem([ba.Block("x", fn.L1())] * 2, 1), "named 'x'"),
        (lambda: ba.Problem([ba.Block("x", fn.L1())], [np.inf]), "rhs holds infinity"),
        (lambda: ba.Problem([ba.Block("x", fn.L1(), np.ones((3, 2)))], np.ones(4)), "block 'x'"),
        (lambda: ba.Problem([ba.Block("x", fn.NuclearNorm())], np.ones(4)), "matrix"),
        (lambda: ba.Block("x", fn.L1), "is a class"),
        (lambda: ba.solve(stable_pcp(), ba.ADMM(order=("L", "S"))), "leaves out"),
        (lambda: ba.solve(stable_pcp(), ba.ADMM(order=("L", "Q"))), "'Q'"),
        (lambda: ba.solve(stable_pcp(), tol=-1), "tol"),
        (lambda: ba.solve(stable_pcp(), max_iter=0), "max_iter"),
        (lambda: ba.solve(stable_pcp(), start={"L": np.ones(3)}), "start of 'L'"),
    ],
)
def test_bad_input_is_named(call, named):
    with pytest.raises((ValueError, TypeError), match=named):
        call()


@pytest.mark.slow
def test_other_users_of_numba_are_undisturbed():
    names = {}
    exec("def double(x): return 2 * x", names)
    assert numba.njit(names["double"])(2) == 4
