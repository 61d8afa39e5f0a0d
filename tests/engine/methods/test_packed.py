"""The compiled steppers follow the general ones."""

import dataclasses
from unittest import mock

import numpy as np
import pytest
import scipy.sparse
from problems import iterations

import blockadmm as ba
from benchmarks.statuses import Price
from blockadmm import functions as fn
from blockadmm import operators as op
from blockadmm.engine.methods.packed import stepper

RANDOM = np.random.default_rng(0)
TALL, WIDE, DATA = RANDOM.normal(size=(12, 4)), RANDOM.normal(size=(12, 20)), RANDOM.normal(size=12)
LONG = RANDOM.normal(size=200)
BENDS = scipy.sparse.diags_array([1.0, -2, 1], offsets=[0, 1, 2], shape=(198, 200))
B = ba.Block


def beside(function, operator=None, rest=fn.L1(0.5)):  # noqa: B008
    return ba.Problem([B("x", function, operator), B("r", rest)], DATA)


PROBLEMS = {
    "tall": beside(fn.Zero(), TALL),
    "bounds": beside(fn.Box(-0.2, 0.3) + fn.Linear(DATA) + fn.SquaredNorm(2, 0.1), -2),
    "hinge": beside(fn.SquaredNorm(1, 0.3) + fn.SquaredNorm(2, -1), WIDE, fn.Hinge(DATA > 0)),
    "huber": beside(fn.Huber(2, 0.3, 0.1).shifted(DATA[::-1]), op.Weighting(2 + DATA / 3)),
    "quantile": beside(fn.Quantile(0.2).shifted(0.4) + fn.Linear(0.1)),
    "masked": beside(fn.MaskedLeastSquares(DATA[::-1], DATA > 0, 2.0)),
    "least squares": beside(fn.LeastSquares(WIDE.T, 1.0, 0.3).shifted(0.2) + fn.SquaredNorm(), 2),
    "wide least squares": beside(fn.LeastSquares(TALL.T, DATA[:4])),
    "quadratic": beside(fn.Quadratic(np.cov(TALL.T), DATA[:4]), TALL),
    "a user's": beside(Price(1 + DATA**2), -1),
    "nonconvex": beside(fn.SCAD(0.5), rest=fn.SquaredNorm(0.5)),
    "composite": beside(fn.Composite(fn.L1(0.3), TALL.T)),
    "variation": beside(fn.Composite(fn.L1(0.3), op.Differences(12)), rest=fn.L2()),
    "sparse": ba.Problem([B("x", fn.SquaredNorm(1, LONG), BENDS), B("r", fn.L1(2), -1)]),
    "sparse least squares": ba.Problem([B("x", fn.LeastSquares(BENDS)), B("r", fn.L1())], LONG),
    "columns": ba.Problem([B("x", fn.SquaredNorm(), TALL), B("r", fn.NuclearNorm())], WIDE[:, :3]),
    "unconstrained": ba.Problem(
        [B("x", fn.L1()), B("r", fn.L2()), B("u", fn.SquaredNorm(1, DATA), 0)], DATA
    ),
    "uneven rows": ba.Problem([B("x", fn.L2()), B("r", fn.L1(0.3))], np.geomspace(1e-5, 1, 12)),
}
METHODS = [
    ba.ADMM(0.7, dual_step=1.3),
    ba.ADMM(ba.AdaptivePenalty(0.1), anderson=3),
    ba.ADMM(2.0, bregman=ba.Linearized(), anderson=2),
    ba.ProjectedADMM(0.7),
    ba.ProjectedADMM(0.1, anderson=3, rescale=True),
]


@pytest.mark.parametrize("method", METHODS, ids=range(len(METHODS)))
@pytest.mark.parametrize("name", PROBLEMS)
@pytest.mark.slow
def test_the_same_iterates_and_residuals(name, method):
    if not PROBLEMS[name]["x"].function.traits.strong_convexity:
        # Where the iterates drift at one speed, rounding decides what Anderson makes of them.
        method = dataclasses.replace(method, anderson=0)
    random, packed = np.random.default_rng(1), []
    start = {name: random.normal(size=shape) for name, shape in PROBLEMS[name].shapes.items()}
    fast = ba.solve(
        PROBLEMS[name],
        method,
        start=start,
        stop=iterations(9),
        callback=lambda state: packed.append(state._stepper._flats is not None),
    )
    with mock.patch.object(stepper, "layout_of", return_value=None):
        plain = ba.solve(PROBLEMS[name], method, start=start, stop=iterations(9))
    assert all(packed) or (name == "unconstrained" and method.bregman)
    for column in plain.history:
        np.testing.assert_allclose(fast.history[column], plain.history[column], 1e-5, 1e-8)
    for block in plain.blocks:
        np.testing.assert_allclose(fast[block], plain[block], atol=1e-7)
    np.testing.assert_allclose(fast.multiplier, plain.multiplier, atol=1e-7)


def test_an_objective_whose_squares_underflow():
    def solved(unit):
        return ba.solve(ba.Problem([B("x", fn.L1(unit), WIDE)], DATA))

    np.testing.assert_allclose(solved(1e-150)["x"], solved(1.0)["x"], atol=1e-5)


def test_a_state_that_a_callback_keeps_stays_as_it_was():
    kept, copies = [], []
    ba.solve(PROBLEMS["tall"], callback=lambda s: (kept.append(s), copies.append(s["x"].copy())))
    np.testing.assert_array_equal([state["x"] for state in kept], copies)
    np.testing.assert_array_equal([state.previous["x"] for state in kept[1:]], copies[:-1])
