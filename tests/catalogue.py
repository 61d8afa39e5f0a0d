"""One or more instances of every function, with the shape of an argument."""

import numpy as np

from blockadmm import functions as fn
from blockadmm import operators as op

RANDOM = np.random.default_rng(0)
SHAPE = (5, 4)

PENALTIES = [
    fn.L1(0.7),
    fn.L0(0.7),
    *(fn.Bridge(0.7, p) for p in (0.1, 0.5, 0.9, 1.0)),
    *(kind(0.7, alpha) for kind in (fn.Fraction, fn.LogSum, fn.MCP) for alpha in (0.3, 4.0)),
    *(fn.SCAD(0.7, alpha) for alpha in (2.1, 3.7)),
    fn.HardThreshold(0.7),
]

FUNCTIONS = [
    *PENALTIES,
    *(
        penalty.with_weight(RANDOM.uniform(0, 2, SHAPE) * [0, 1, 1, 1])
        for penalty in PENALTIES[::3]
    ),
    *(fn.Spectral(penalty) for penalty in PENALTIES[1::3]),
    *(fn.RowWise(penalty) for penalty in PENALTIES[::3]),
    fn.RowWise(fn.L1(np.arange(5.0))),
    fn.GroupWise(fn.L1([1, 2, 3]), RANDOM.integers(0, 3, SHAPE) * 10),
    fn.GroupWise(fn.SCAD(0.5), ["a", "b", "a", "c"]),
    fn.NuclearNorm(0.7),
    fn.L2(0.7),
    fn.LInf(0.7),
    fn.Zero(),
    fn.SquaredNorm(3.0, center=RANDOM.standard_normal(SHAPE)),
    fn.LeastSquares(RANDOM.standard_normal((3, 5)), RANDOM.standard_normal((3, 4)), 2.0),
    fn.LeastSquares(RANDOM.standard_normal((9, 5))),
    fn.LeastSquares(op.Differences(SHAPE)),
    fn.MaskedLeastSquares(RANDOM.standard_normal(SHAPE), RANDOM.random(SHAPE) < 0.5, 2.0),
    fn.Huber(2.0, 0.5, center=RANDOM.standard_normal(SHAPE)),
    fn.Logistic(RANDOM.random(SHAPE) < 0.5, 3.0),
    fn.Box(-1, RANDOM.random(SHAPE)),
    fn.NonNegative(),
    fn.Simplex(2.0),
    fn.Simplex(axis=0),
    fn.NuclearBall(2.0),
    fn.RankAtMost(2),
    fn.NonzeroRowsAtMost(2),
    fn.EqualColumns(0, 1),
    fn.Composite(fn.L1(0.7), op.Differences(5)),
    fn.Composite(fn.Huber(), RANDOM.standard_normal((3, 5))),
    fn.Composite(fn.SquaredNorm(2, center=1), RANDOM.standard_normal((3, 5)), fn.Box(0, 1)),
    fn.Composite(fn.L1([[0], [1], [2], [0.1]]), op.Differences(5), fn.Box(-0.5, 2)),
    fn.Composite(fn.L1(0.3), op.Differences(SHAPE)),
    fn.Linear(RANDOM.standard_normal(SHAPE)),
    fn.Quadratic(np.cov(RANDOM.standard_normal((5, 3))), RANDOM.standard_normal(SHAPE)),
    fn.Quadratic(np.diag(np.arange(1.0, 6))),
    fn.Ball(2.0, center=RANDOM.standard_normal(SHAPE)),
    fn.SecondOrderCone(),
    fn.PSD(),
    fn.LogDet(0.7),
    fn.Hinge(RANDOM.random(SHAPE) < 0.5, 3.0),
    fn.Quantile(0.2, 3.0),
]

# These have no class of their own.
FUNCTIONS += [
    fn.NonNegative() + fn.Linear(RANDOM.standard_normal(SHAPE)),
    fn.Simplex() + fn.Linear(-2),
    fn.NuclearNorm(0.7) + fn.SquaredNorm(2.0, center=1),
    fn.MCP(0.7) + fn.SquaredNorm(0.1) + fn.Linear(0.2),
    fn.Huber().shifted(RANDOM.standard_normal(SHAPE)) + fn.Linear(0.5),
    fn.L0(0.7).shifted(0.5),
    fn.Simplex().shifted(0.1),
]


def shape_for(f):
    return (5, 5) if isinstance(f, fn.PSD | fn.LogDet) else SHAPE
