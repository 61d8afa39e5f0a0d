"""Completion as a Problem."""

import dataclasses
import math
from dataclasses import dataclass

import numpy as np
import scipy.sparse

from blockadmm._base.arrays import Array
from blockadmm.functions.quadratic import LeastSquares, SquaredNorm
from blockadmm.functions.sets import Box
from blockadmm.functions.spectral import NuclearNorm, RankAtMost
from blockadmm.operators.basic import Mask
from blockadmm.operators.matrix import Matrix
from blockadmm.problem import Block, LinearCoupling, Problem


@dataclass(frozen=True, eq=False)
class Model:
    """weight·‖X‖_*, or rank X ≤ `rank`, plus ½‖P(Z − D)‖² + (smoothness/2)‖differences of rows‖².

    The constraint is X = Z. With a `lower` bound for each column it is Liu's: a block Y ≥ lower,
    2X = Y + Z, and the coupling (tie/2)‖Y − Z‖².
    """

    weight: float = 0.0
    rank: int | None = None
    smoothness: float = 0.0
    lower: Array | None = None
    tie: float = 0.5
    #: With a `rank`: the columns' means are free, and do not count. Only the tuned stepper has it.
    centered: bool = False

    @property
    def order(self) -> tuple[str, ...]:
        """The order that the tuned stepper runs."""
        return tuple("XZ" if self.lower is None else "YZXZ")

    def stand_in(self, rows: int) -> Problem:
        """A problem with no data, whose traits bound those of any with this many rows."""
        # The fit's curvature is at most 1, and that of the differences 2 + 2·cos(π/rows).
        curvature = 1 + self.smoothness * (2 + 2 * math.cos(math.pi / rows))
        small = dataclasses.replace(self, smoothness=0.0).problem(np.array([[1.0], [np.nan]]))
        fit = Block("Z", LeastSquares(Mask([[True], [False]]), 0.0, curvature), -1)
        return Problem([*small.blocks[:-1], fit], small.rhs, coupling=small.coupling)

    def problem(self, data: Array) -> Problem:
        """The model on this data, with NaN where it is missing, for the general engine."""
        rows, columns = data.shape
        steps = scipy.sparse.eye_array(data.size - columns, data.size, k=columns)
        steps = steps - scipy.sparse.eye_array(data.size - columns, data.size)
        seen = scipy.sparse.diags_array(1.0 * ~np.isnan(data.ravel()))
        operator = Matrix(
            scipy.sparse.vstack([seen, math.sqrt(self.smoothness) * steps]), data.shape
        )
        target = np.r_[np.where(np.isnan(data), 0, data).ravel(), np.zeros((rows - 1) * columns)]
        low = NuclearNorm(self.weight) if self.rank is None else RankAtMost(self.rank)
        fit, zero = Block("Z", LeastSquares(operator, target), -1), np.zeros(data.shape)
        if self.lower is None:
            return Problem([Block("X", low), fit], zero)
        blocks = [Block("X", low, 2), Block("Y", Box(self.lower[:columns]), -1), fit]
        return Problem(
            blocks, zero, coupling=LinearCoupling(SquaredNorm(self.tie), {"Y": 1, "Z": -1})
        )
