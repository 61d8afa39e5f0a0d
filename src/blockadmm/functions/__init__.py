"""Functions for blocks: `f(x)` is the value, `f.prox(v, step)` the prox, `f.traits` the facts."""

from blockadmm.functions.base import Function, Traits
from blockadmm.functions.composite import Composite
from blockadmm.functions.cones import PSD, LogDet, SecondOrderCone
from blockadmm.functions.groups import L2, GroupWise, LInf, RowWise
from blockadmm.functions.losses import Hinge, Huber, Logistic, Quantile
from blockadmm.functions.penalties import L0, L1, MCP, SCAD, Bridge, Fraction, HardThreshold, LogSum
from blockadmm.functions.quadratic import LeastSquares, MaskedLeastSquares, SquaredNorm, Zero
from blockadmm.functions.quadratic_form import Quadratic
from blockadmm.functions.sets import (
    Ball,
    Box,
    EqualColumns,
    Indicator,
    NonNegative,
    NonzeroRowsAtMost,
    Simplex,
)
from blockadmm.functions.spectral import NuclearBall, NuclearNorm, RankAtMost, Spectral
from blockadmm.functions.tilted import Linear

__all__ = [
    "L0",
    "L1",
    "L2",
    "MCP",
    "PSD",
    "SCAD",
    "Ball",
    "Box",
    "Bridge",
    "Composite",
    "EqualColumns",
    "Fraction",
    "Function",
    "GroupWise",
    "HardThreshold",
    "Hinge",
    "Huber",
    "Indicator",
    "LInf",
    "LeastSquares",
    "Linear",
    "LogDet",
    "LogSum",
    "Logistic",
    "MaskedLeastSquares",
    "NonNegative",
    "NonzeroRowsAtMost",
    "NuclearBall",
    "NuclearNorm",
    "Quadratic",
    "Quantile",
    "RankAtMost",
    "RowWise",
    "SecondOrderCone",
    "Simplex",
    "Spectral",
    "SquaredNorm",
    "Traits",
    "Zero",
]
