"""Each method against its formulas, written out in NumPy, or against an independent optimum."""

import cvxpy as cp
import numpy as np
import pytest
import scipy.optimize
import scipy.sparse
from helpers import error
from problems import ONES, counterexample, iterations, video
from scipy.sparse.linalg import aslinearoperator

import blockadmm as ba
from blockadmm import functions as fn
from blockadmm import operators as op

RANDOM = np.random.default_rng(0)
A, B, RHS = (
    RANDOM.standard_normal((8, 5)),
    RANDOM.standard_normal((3, 5)),
    RANDOM.standard_normal(8),
)


def regression(function, operator=A):
    return ba.Problem([ba.Block("x", function, operator), ba.Block("r", fn.SquaredNorm(1))], RHS)


def least(model):
    x = cp.Variable(5)
    cost, constraints = model(x)
    return cp.Problem(cp.Minimize(cost + cp.sum_squares(A @ x - RHS) / 2), constraints).solve(
        "CLARABEL"
    )


@pytest.mark.parametrize(
    ("function", "method", "radius"),
    [
        (None, ba.ADMM(1.0), 1.0278),
        (fn.SquaredNorm(0.1), ba.ADMM(1.0), 1.0087),
        (fn.SquaredNorm(0.1), ba.ADMM(0.0074), 0.988),
        (None, ba.JacobiADMM(), 0.994),
    ],
)
def test_spectral_radii_on_the_counterexample(function, method, radius):
    def step(v):
        start = ba.Iterate(dict(zip("xyz", v[:3], strict=True)), v[3:])
        after = ba.solve(counterexample(function), method, start=start, stop=iterations(1))
        return np.concatenate([*after.blocks.values(), after.multiplier])

    found = np.abs(np.linalg.eigvals([step(v) for v in np.eye(6)])).max()
    assert found == pytest.approx(radius, abs=1e-3)


def test_a_random_order_solves_the_counterexample_and_is_seeded():
    problem = counterexample(rhs=(1, 2, 3))
    runs = [ba.solve(problem, ba.ADMM(order="random", seed=s), start=ONES) for s in (0, 0, 1)]
    assert {run.status for run in runs} == {"converged"}
    assert runs[0].iterations == runs[1].iterations != runs[2].iterations
    assert not runs[0].guarantee.holds


@pytest.mark.parametrize("wrap", [np.asarray, scipy.sparse.csr_array, aslinearoperator])
@pytest.mark.parametrize(
    "method",
    [
        None,
        ba.ADMM(),
        ba.ADMM(anderson=5),
        ba.ADMM(bregman={"x": ba.Linearized()}),
        ba.ADMM(bregman=ba.Euclidean(0.5, per_penalty=0.5)),
        ba.ADMM(bregman={"x": ba.Mahalanobis(B.T @ B)}),
        ba.JacobiADMM(0.5, dual_step=1.3),
        ba.ProjectedADMM(),
        ba.PALM(),
    ],
    ids=lambda method: repr(method)[-70:],
)
@pytest.mark.slow
def test_every_method_solves_a_lasso(method, wrap):
    solution = ba.solve(regression(fn.L1(0.8), wrap(A)), method)
    assert solution.status == "converged"
    assert solution.objective == pytest.approx(least(lambda x: (0.8 * cp.norm1(x), [])), rel=1e-5)


@pytest.mark.parametrize("method", [None, ba.ADMM()])
@pytest.mark.parametrize(
    ("function", "model"),
    [
        (fn.LeastSquares(B, 1), lambda x: (cp.sum_squares(B @ x - 1) / 2, [])),
        (fn.Composite(fn.SquaredNorm(1, 1), B), lambda x: (cp.sum_squares(B @ x - 1) / 2, [])),
        (
            fn.Composite(fn.SquaredNorm(2), B, fn.Simplex()),
            lambda x: (cp.sum_squares(B @ x), [x >= 0, cp.sum(x) == 1]),
        ),
        (
            fn.Composite(fn.L1(0.3), B, fn.NonNegative()),
            lambda x: (0.3 * cp.norm1(B @ x), [x >= 0]),
        ),
        (fn.Composite(fn.Logistic(1), B), lambda x: (cp.sum(cp.logistic(-B @ x)), [])),
    ],
    ids=lambda f: type(f).__name__,
)
def test_composite_blocks(function, model, method):
    solution = ba.solve(regression(function), method)
    assert solution.status == "converged"
    assert solution.objective == pytest.approx(least(model), rel=1e-5)


def test_total_variation_deblurring_takes_fast_transforms():
    blur, steps = op.Convolution([0.25, 0.5, 0.25], 30), op.Differences(30)
    data = blur(np.repeat([0.0, 1, 0.3], 10)) + 0.02 * np.random.default_rng(0).standard_normal(30)
    blocks = [ba.Block("x", fn.LeastSquares(blur, data), steps), ba.Block("z", fn.L1(0.05), -1)]
    x = cp.Variable(30)
    cost = cp.sum_squares(blur(np.eye(30)) @ x - data) / 2 + 0.05 * cp.tv(x)
    best = cp.Problem(cp.Minimize(cost)).solve("CLARABEL")
    assert ba.solve(ba.Problem(blocks)).objective == pytest.approx(best, rel=1e-5)


DISTANCES = {
    ba.Euclidean(0.3, per_penalty=0.5): lambda x, y: (0.3 + 0.5 * 2) / 2 * np.sum((x - y) ** 2),
    ba.Mahalanobis(B.T @ B, 2): lambda x, y: np.sum((B @ (x - y)) ** 2),
    ba.Mahalanobis(np.arange(5)): lambda x, y: np.arange(5) @ (x - y) ** 2 / 2,
    ba.Linearized(1.5): lambda x, y: (
        1.5 * np.linalg.norm(A, 2) ** 2 * np.sum((x - y) ** 2) - np.sum((A @ (x - y)) ** 2)
    ),
    ba.KullbackLeibler(3): lambda x, y: 3 * np.sum(x * np.log(x / y) - x + y),
    ba.ItakuraSaito(3): lambda x, y: 3 * np.sum(x / y - np.log(x / y) - 1),
}


@pytest.mark.parametrize("distance", DISTANCES, ids=repr)
@pytest.mark.parametrize(
    "function", [fn.Box(1e-9, 0.6), fn.Composite(fn.Huber(), B, fn.Box(1e-9, 0.6))]
)
def test_a_bregman_step_minimises_its_subproblem(distance, function):
    old = np.linspace(0.1, 0.5, 5)

    def cost(x):
        loss = fn.Huber()(B @ x) if isinstance(function, fn.Composite) else 0
        return loss + np.sum((A @ x - RHS) ** 2) + DISTANCES[distance](x, old)

    method = ba.ADMM(2.0, bregman={"x": distance})
    found = ba.solve(regression(function), method, start={"x": old}, stop=iterations(1))["x"]
    best = scipy.optimize.minimize(cost, old, bounds=[(1e-9, 0.6)] * 5, tol=1e-14)
    np.testing.assert_allclose(found, best.x, atol=1e-4)


@pytest.mark.parametrize(
    ("function", "model"),
    [
        (fn.NonNegative(), lambda x: (0, [x >= 0])),
        (fn.Simplex(), lambda x: (0, [x >= 0, cp.sum(x) == 1])),
        (fn.Box(0.1, 1), lambda x: (0, [x >= 0.1, x <= 1])),
    ],
)
def test_kullback_leibler_reaches_a_solution_on_the_boundary(function, model):
    solution = ba.solve(regression(function), ba.ADMM(bregman={"x": ba.KullbackLeibler(0.3)}))
    assert solution.status == "converged"
    assert solution["x"].min() > 0
    assert solution.objective == pytest.approx(least(model), rel=1e-4)


def test_an_entropic_step_is_not_called_converged_where_the_answer_is_negative():
    with pytest.warns(ba.ConvergenceWarning):
        solution = ba.solve(
            regression(fn.L1(0.1)), ba.ADMM(bregman={"x": ba.KullbackLeibler()}), max_iter=100
        )
    assert solution.dual_residual > 0.1


def test_bregman_admm_solves_an_underdetermined_linear_system():
    last = RANDOM.standard_normal((8, 8)) + 4 * np.eye(8)
    blocks = [
        ba.Block("x", fn.Zero(), A),
        ba.Block("y", fn.Zero(), A[:, ::-2] + 1),
        ba.Block("z", fn.Zero(), last),
    ]
    problem = ba.Problem(blocks, RHS)
    ((low, _),) = ba.certify(problem, ba.ADMM(bregman=ba.Euclidean()), theorem="T6").penalties
    solution = ba.solve(problem, ba.ADMM(1.01 * low, bregman=ba.Euclidean()))
    assert (solution.status, solution.guarantee.theorem, solution.guarantee.holds) == (
        "converged",
        "T6",
        True,
    )
    assert np.linalg.norm(problem.residual(solution.blocks)) < 1e-5


@pytest.mark.parametrize("method", [None, ba.ADMM(bregman=ba.Euclidean())])
def test_no_constraint(method):
    blocks = [ba.Block("x", fn.Bridge(1), shape=3), ba.Block("y", fn.LeastSquares(A, RHS))]
    solution = ba.solve(ba.Problem(blocks, None), method, start={"x": [1, -2, 3]})
    assert (solution.status, solution.guarantee.holds) == ("converged", True)
    assert not solution["x"].any()
    assert error(solution["y"], np.linalg.lstsq(A, RHS)[0]) < 1e-5


class SoftTie(ba.Coupling):
    """Σ log cosh(x − y)."""

    traits = fn.Traits(convex=True, lower_bound=0, tame=True)

    def __call__(self, blocks):
        return np.sum(np.log(np.cosh(blocks["x"] - blocks["y"])))

    def gradient(self, name, blocks):
        return np.tanh(blocks["x"] - blocks["y"]) * (1 if name == "x" else -1)

    def smoothness(self, name, other):
        return 1.0

    def involves(self, name):
        return name in "xy"


@pytest.mark.parametrize(
    "method",
    [
        None,
        ba.ADMM(2.0, order=tuple("xzyz")),
        ba.ADMM(bregman=ba.Linearized()),
        ba.JacobiADMM(),
        ba.PALM(),
    ],
)
@pytest.mark.parametrize(
    "tie", [SoftTie(), ba.LinearCoupling(fn.SquaredNorm(3), {"x": 1, "y": -1})]
)
@pytest.mark.slow
def test_a_coupling(method, tie):
    blocks = [
        ba.Block("x", fn.NonNegative(), A),
        ba.Block("y", fn.SquaredNorm(1, 1), A[::-1]),
        ba.Block("z", fn.Huber(), -2),
    ]
    problem = ba.Problem(blocks, RHS, coupling=tie)

    def cost(v):
        return problem.objective(
            {"x": v[:5], "y": v[5:], "z": (A @ v[:5] + A[::-1] @ v[5:] - RHS) / 2}
        )

    best = scipy.optimize.minimize(
        cost, np.ones(10), bounds=[(1e-7, None)] * 5 + [(None, None)] * 5
    )
    solution = ba.solve(problem, method)
    assert solution.status == "converged"
    assert solution.objective == pytest.approx(best.fun, rel=1e-5)


def test_palm_is_the_baseline_of_yang():
    problem = video(fn.Bridge(0.05))
    data, low, sparse = problem["Z"].function.center, 0, 0
    for _ in range(5):
        low = np.clip((low - 0.99 * (low + sparse - data)).mean(axis=1, keepdims=True), 0, 1)
        sparse = fn.Bridge(0.05).prox(sparse - 0.99 * (low + sparse - data), 0.99)
    np.testing.assert_allclose(ba.solve(problem, ba.PALM(), stop=iterations(5))["S"], sparse)


def test_the_start_and_the_heuristic_of_yang():
    problem = video(fn.L1(0.05))
    data, start = problem["Z"].function.center, ba.yang_start(problem)
    np.testing.assert_allclose(start["Z"][:, 3], np.clip(data.mean(axis=1), 0, 1))
    np.testing.assert_allclose(start.multiplier, data - start["L"])
    method = ba.ADMM(ba.yang_penalty(problem, 0.8), dual_step=0.8)
    solution = ba.solve(problem, method, start=start)
    assert (solution.status, solution.history.penalty[0]) == ("converged", pytest.approx(0.75))
    # With a hard threshold the steps do not shrink, and the penalty must pass the threshold.
    rough = ba.solve(video(fn.L0(0.0003)), method, start=start, stop=iterations(300))
    assert 1.01 * 1.25 < rough.history.penalty[-1] <= 1.1 * 1.01 * 1.25


def length(*arrays):
    return sum(map(np.linalg.norm, arrays))


def summed(now, old, names):
    return length(*(now[n] - old[n] for n in names)) / (length(*(now[n] for n in names)) + 1)


@pytest.mark.parametrize(
    ("rule", "met"),
    [
        (
            ba.RelativeChange(1e-4),
            lambda a, b: (
                length([a[n] - b[n] for n in "LSZ"]) <= 1e-4 * (length([b[n] for n in "LSZ"]) + 1)
            ),
        ),
        (ba.SummedChange(1e-4, ("L", "S")), lambda a, b: summed(a, b, "LS") < 1e-4),
        (
            ba.TwoStageChange(1e-2, 1e-4),
            lambda a, b: summed(a, b, "LZ") < 1e-2 and summed(a, b, "Sλ") < 1e-4,
        ),
        (
            ba.ImageChange(1e-4),
            lambda a, b: (
                max(length(a["L"] + a["S"] - a["Z"]), *(length(a[n] - b[n]) for n in "LSZ")) <= 1e-4
            ),
        ),
    ],
    ids=lambda rule: type(rule).__name__,
)
def test_the_stopping_rules_of_the_papers(rule, met):
    path = []
    solution = ba.solve(
        video(fn.L1(0.05)),
        ba.ADMM(),
        start={"Z": 0.5},
        stop=rule,
        callback=lambda s: path.append(s.blocks | {"λ": s.multiplier}),
    )
    verdicts = [met(now, old) for now, old in zip(path[1:], path, strict=False)]
    assert solution.status == "stopped"
    assert verdicts.index(True) == len(verdicts) - 1


@pytest.mark.parametrize(
    ("problem", "method", "advice"),
    [
        (regression(fn.L0()), ba.ADMM(), r"bregman=\{'x': Linearized\(\)\}"),
        (regression(fn.L2()), ba.ADMM(bregman=ba.KullbackLeibler()), "goes with L1, Box"),
        (regression(fn.Box(-2, -1)), ba.ADMM(bregman=ba.ItakuraSaito()), "positive"),
        (regression(fn.L1(), 0), ba.ADMM(), r"Euclidean\(1.0\)"),
        (regression(fn.L1()), ba.ADMM(bregman={"x": ba.Mahalanobis(np.eye(3))}), "does not fit"),
        (regression(fn.L1()), ba.ADMM(bregman={"q": ba.Euclidean()}), "'q'"),
        (counterexample(), ba.PALM(), "Use ADMM"),
    ],
)
def test_a_pairing_that_cannot_be_solved_fails_before_the_first_iteration(problem, method, advice):
    with pytest.raises(ValueError, match=advice):
        ba.solve(problem, method, callback=lambda state: pytest.fail("it ran"))
