"""The harness that every function passes through, and each against its definition."""

import pickle

import cvxpy as cp
import numpy as np
import pytest
from catalogue import FUNCTIONS, PENALTIES, shape_for
from helpers import error
from scipy.integrate import cumulative_trapezoid

from blockadmm import functions as fn
from blockadmm import operators as op
from blockadmm.functions.base import has_gradient

STEPS = np.logspace(-3, 3, 13)
every_function = pytest.mark.parametrize("f", FUNCTIONS, ids=lambda f: repr(f)[:60])


def points(f, count, seed=0):
    random = np.random.default_rng(seed)
    return random.standard_normal((count, *shape_for(f))) * random.choice(
        [0.1, 1, 10], (count, 1, 1)
    )


def test_the_catalogue_is_complete():
    abstract = {"Function", "Indicator", "Traits"}
    assert {type(f).__name__ for f in FUNCTIONS} - {"Tilted"} == set(fn.__all__) - abstract


@every_function
@pytest.mark.slow
def test_no_other_point_beats_the_prox(f):
    for v in points(f, 3):
        found = [f.prox(v, step) for step in STEPS]
        rivals = [*found, v, 0 * v, *(f.prox(v + 0.1 * w, 1.0) for w in points(f, 5, seed=1))]
        values, distances = np.array([(f(x), np.sum((x - v) ** 2)) for x in rivals]).T
        for i, step in enumerate(STEPS):
            costs = values + distances / (2 * step)
            assert costs[i] <= costs.min() + 1e-8 * abs(costs.min()) + 1e-10


@every_function
@pytest.mark.slow
def test_the_prox_keeps_the_type_and_its_input(f):
    v = points(f, 1)[0]
    exact, value = f.prox_and_value(v, 0.5)
    assert value == pytest.approx(f(exact), abs=1e-9)
    narrow = np.asfortranarray(v, np.float32)
    narrow.flags.writeable = False
    x = f.prox(narrow, 0.5)
    assert (x.dtype, x.shape) == (np.float32, v.shape)
    assert not np.shares_memory(x, narrow)
    np.testing.assert_allclose(x, exact, atol=1e-3)
    assert np.isfinite(f(x))
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(f)).prox(v.tolist(), 0.5), exact)
    with pytest.raises(ValueError, match="step"):
        f.prox(v, 0)


@every_function
def test_the_traits_are_true(f):
    traits, inside = f.traits, [f.prox(v, 1e-9) for v in points(f, 24)]
    for x, y in zip(inside[::2], inside[1::2], strict=True):
        bend, spread = (f(x) + f(y)) / 2 - f((x + y) / 2), np.sum((x - y) ** 2) / 8
        assert f(x) >= traits.lower_bound
        if traits.convex:
            assert bend >= traits.strong_convexity * spread - 1e-9
        if traits.smooth:
            assert abs(bend) <= traits.smoothness * spread + 1e-9
    for direction in (*np.eye(x.size).reshape(-1, *x.shape), np.ones(x.shape), -np.ones(x.shape)):
        assert f(1e60 * direction) >= min(traits.limit_at_infinity * (1 - 1e-9), 50)


@pytest.mark.parametrize("f", [f for f in FUNCTIONS if has_gradient(f)], ids=lambda f: repr(f)[:60])
def test_the_gradient_matches_the_value_and_the_prox(f):
    x, d = points(f, 2)
    slope = (f(x + 1e-6 * d) - f(x - 1e-6 * d)) / 2e-6
    assert np.vdot(f.gradient(x), d) == pytest.approx(slope, rel=1e-5, abs=1e-7)
    for step in STEPS:
        moved = f.prox(x, step)
        np.testing.assert_allclose(f.gradient(moved), (x - moved) / step, atol=1e-8)


def definition(f, a):
    """The penalty on an increasing grid from 0, as the papers define it."""
    mu, alpha = f.weight, getattr(f, "alpha", None)
    match f:
        case fn.L1():
            return mu * a
        case fn.L0():
            return mu * (a != 0)
        case fn.Bridge():
            return mu * a**f.p
        case fn.Fraction():
            return mu * alpha * a / (1 + alpha * a)
        case fn.LogSum():
            return mu * np.log(1 + alpha * a)
        case fn.SCAD():
            return mu * cumulative_trapezoid(
                np.clip((alpha - a / mu) / (alpha - 1), 0, 1), a, initial=0
            )
        case fn.MCP():
            return mu * cumulative_trapezoid(np.maximum(1 - a / (alpha * mu), 0), a, initial=0)
    return mu**2 - np.maximum(mu - a, 0) ** 2


@pytest.mark.parametrize("f", PENALTIES, ids=repr)
@pytest.mark.slow
def test_a_scalar_prox_is_the_global_minimum_of_a_grid(f):
    grid = np.r_[0, np.geomspace(1e-5, 2000, 12_000)]
    costs, inputs = definition(f, grid), np.geomspace(1e-4, 1500, 150)
    np.testing.assert_allclose([f(-a) for a in grid[::500]], costs[::500], rtol=1e-5, atol=1e-9)
    for step in (*STEPS, 0.3, 0.5, 1.1, 2.7, 4.0):
        found = f.prox(inputs, step)
        reached = np.array([f(x) for x in found]) + (found - inputs) ** 2 / (2 * step)
        best = np.min(costs + (grid - inputs[:, None]) ** 2 / (2 * step), axis=1)
        assert np.all(reached <= best * (1 + 1e-5))
        np.testing.assert_array_equal(f.prox(-inputs, step), -found)


@pytest.mark.parametrize("f", PENALTIES, ids=repr)
def test_extreme_inputs(f):
    v = np.array([0, 1e-300, 1e-20, 1, 1e20, 1e150])
    for step in (1e-30, 1.0, 1e30):
        x = f.prox(v, step)
        assert np.all((x >= 0) & (x <= v * (1 + 1e-15)))
    np.testing.assert_allclose(f.with_weight(0).prox(v[2:], 1.0), v[2:])
    assert f.with_weight(0)(v) == 0


@pytest.mark.parametrize(
    ("f", "model"),
    [
        (fn.NuclearNorm(0.7), lambda x: (0.7 * cp.normNuc(x), [])),
        (fn.RowWise(fn.L1(0.7)), lambda x: (0.7 * cp.sum(cp.norm(x, axis=1)), [])),
        (
            fn.GroupWise(fn.L1([1, 2]), [0, 0, 1, 1]),
            lambda x: (cp.norm(x[:, :2], "fro") + 2 * cp.norm(x[:, 2:], "fro"), []),
        ),
        (fn.L2(0.7), lambda x: (0.7 * cp.norm(x, "fro"), [])),
        (fn.LInf(3), lambda x: (3 * cp.max(cp.abs(x)), [])),
        (fn.Huber(2, 0.5, 1), lambda x: (cp.sum(cp.huber(x - 1, 0.5)), [])),
        (fn.Logistic(-1, 3), lambda x: (3 * cp.sum(cp.logistic(x)), [])),
        (fn.Ball(2, 0.5), lambda x: (0, [cp.norm(x - 0.5, "fro") <= 2])),
        (fn.SecondOrderCone(), lambda x: (0, [cp.SOC(x[0], x[1:])])),
        (fn.PSD(), lambda x: (0, [x == x.T, x >> 0])),
        (fn.LogDet(0.7), lambda x: (-0.7 * cp.log_det(x), [x == x.T])),
        (fn.Hinge(-1, 3), lambda x: (3 * cp.sum(cp.pos(1 + x)), [])),
        (fn.Quantile(0.2, 3), lambda x: (3 * cp.sum(cp.maximum(0.2 * x, -0.8 * x)), [])),
        (fn.Linear(2) + fn.L2().shifted(1), lambda x: (2 * cp.sum(x) + cp.norm(x - 1, "fro"), [])),
        (fn.Quadratic(np.ones((5, 5)), 1), lambda x: (cp.sum_squares(sum(x)) / 2 + cp.sum(x), [])),
        (fn.Simplex(2), lambda x: (0, [x >= 0, cp.sum(x) == 2])),
        (fn.Simplex(axis=1), lambda x: (0, [x >= 0, cp.sum(x, axis=1) == 1])),
        (fn.NuclearBall(2), lambda x: (0, [cp.normNuc(x) <= 2])),
        (fn.EqualColumns(0, 1), lambda x: (0, [x >= 0, x <= 1, cp.diff(x, axis=1) == 0])),
        (
            fn.Composite(fn.L1(0.4), op.Differences(5), fn.NonNegative()),
            lambda x: (0.4 * cp.sum(cp.abs(cp.diff(x))), [x >= 0]),
        ),
    ],
    ids=lambda f: type(f).__name__,
)
def test_a_convex_prox_agrees_with_cvxpy(f, model):
    v, x = 2 * np.random.default_rng(3).standard_normal(shape_for(f)), cp.Variable(shape_for(f))
    cost, constraints = model(x)
    best = cp.Problem(cp.Minimize(cost + cp.sum_squares(x - v) / 3), constraints).solve("CLARABEL")
    found = f.prox(v, 1.5)
    assert f(found) + np.sum((found - v) ** 2) / 3 == pytest.approx(best, rel=1e-6)


@pytest.mark.parametrize("shape", [(60, 40), (40, 60)])
@pytest.mark.parametrize("decay", [-1, -9])
def test_large_spectral_proxes_match_the_svd(shape, decay):
    random = np.random.default_rng(0)
    u, v = (np.linalg.qr(random.standard_normal((n, 40)))[0] for n in shape)
    sigma = np.logspace(0, decay, 40)
    matrix, kept = u * sigma @ v.T, np.maximum(sigma - sigma[30], 0)
    assert error(fn.NuclearNorm().prox(matrix, sigma[30]), u * kept @ v.T) < 1e-13
    assert error(fn.RankAtMost(8).prox(matrix, 1), u[:, :8] * sigma[:8] @ v[:, :8].T) < 1e-13


@pytest.mark.parametrize(
    ("make", "named"),
    [
        (lambda: fn.L1(-1), "weight"),
        (lambda: fn.L0([1, np.nan]), "weight"),
        (lambda: fn.Bridge(1, 1.5), "p must"),
        (lambda: fn.SCAD(1, 2), "alpha"),
        (lambda: fn.Box(1, 0), "empty"),
        (lambda: fn.Ball(-1), "radius"),
        (lambda: fn.Quantile(1), "level must be under 1"),
        (lambda: fn.Hinge([1, 2]), "labels"),
        (lambda: fn.Quadratic(np.eye(2), np.ones(3)), "q has shape"),
        (lambda: fn.PSD().prox(np.ones((2, 3)), 1), "square"),
        (lambda: fn.L1() + fn.L2(), "only Linear and SquaredNorm"),
        (lambda: fn.RankAtMost(0), "rank"),
        (lambda: fn.Logistic([0, 1, -1]), "labels"),
        (lambda: fn.Spectral(fn.L2()), "entrywise"),
        (lambda: fn.GroupWise(fn.L1([1, 2, 3]), [0, 1]), "2 groups"),
        (lambda: fn.Composite(fn.L0(), np.eye(2)), "block of its own"),
        (lambda: fn.Traits(strong_convexity=2, smoothness=1), "smoothness"),
    ],
)
def test_bad_parameters_are_named(make, named):
    with pytest.raises((ValueError, TypeError), match=named):
        make()
