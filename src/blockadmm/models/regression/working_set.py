"""Penalised least squares on a growing set of columns, each time as a Problem on the engine.

The set grows until no column outside it could lower the objective alone, so the last run's
residuals certify the whole problem. All columns have unit length here.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from blockadmm._base.arrays import Array, inner
from blockadmm._base.jit import kernel
from blockadmm.engine.state import Iterate
from blockadmm.engine.status import Status
from blockadmm.functions.base import Function, Traits
from blockadmm.functions.entrywise import Entrywise
from blockadmm.functions.quadratic import LeastSquares
from blockadmm.functions.rules import Rule, shrink
from blockadmm.linalg.lapack import eigh
from blockadmm.models.regression.design import Design
from blockadmm.models.regression.tuning import TUNING
from blockadmm.problem import Block, Problem
from blockadmm.solver.solution import Solution
from blockadmm.solver.solve import solve


class Rescaled(Function):
    """penalty(x/lengths)."""

    def __init__(self, penalty: Entrywise, lengths: Array) -> None:
        self.penalty, self.lengths = penalty, lengths

    def __call__(self, x: ArrayLike) -> float:
        return self.penalty(np.asarray(x) / self.lengths)

    def prox(self, v: ArrayLike, step: float) -> Array:
        return _shrink_each(self.penalty.rule, np.array(v, float), self.lengths, float(step))

    @property
    def traits(self) -> Traits:
        return self.penalty.traits


@kernel
def _shrink_each(rule: Rule, v: Array, lengths: Array, step: float) -> Array:
    for j in range(len(v)):
        kept = shrink(rule, abs(v[j]) / lengths[j], step / (lengths[j] * lengths[j]))
        v[j] = math.copysign(kept * lengths[j], v[j])
    return v


def fit(
    design: Design, target: Array, penalty: Entrywise, start: Array, tol: float, max_iter: int
) -> tuple[Array, Solution]:
    """The coefficients of the unit columns, from `start`."""
    coef, inside, solution = start.copy(), start != 0, None
    whole, aligned = Rescaled(penalty, design.lengths), design.correlations(target)
    level = max(tol, TUNING.rough_tol)
    while True:
        slopes = design.correlations(target - design.times(coef))
        wanting = (whole.prox(slopes * (1 - tol), 1.0) != 0) & ~inside
        if solution is not None and not wanting.any():
            if level == tol:
                return coef, solution
            level = tol
        if solution is not None and solution.status == Status.INTERRUPTED:
            return coef, solution
        if solution is None or wanting.any():
            # A column's pull counts in the units that the penalty sees.
            order = np.lexsort((-np.abs(slopes) * design.lengths, ~wanting))
            inside[order[: max(min(wanting.sum(), max(inside.sum(), TUNING.first_size)), 1)]] = True
        columns = np.flatnonzero(inside)
        loss = _least_squares(design.gram(columns), aligned[columns], inner(target, target))
        problem = Problem(
            [Block("x", Rescaled(penalty, design.lengths[columns])), Block("z", loss, -1)]
        )
        warm = Iterate({"x": coef[columns], "z": coef[columns]}, slopes[columns])
        # Only the last run may warn, so a rough one ends by its own rule.
        stop = None if level == tol else lambda state: state.iteration >= min(max_iter, 50)
        solution = solve(problem, tol=level, max_iter=max_iter, start=warm, stop=stop)
        coef[columns] = solution["x"]


def _least_squares(gram: Array, aligned: Array, total: float) -> LeastSquares:
    """½‖Ax − b‖², from AᵀA, Aᵀb and ‖b‖²."""
    values, vectors = eigh(gram)
    keep = values > 1e-14 * len(values) * values[0]
    roots, vectors = np.sqrt(values[keep]), vectors[:, keep]
    target = vectors.T @ aligned / roots
    rest = math.sqrt(max(total - inner(target, target), 0))
    return LeastSquares(
        np.vstack([roots[:, None] * vectors.T, np.zeros(len(gram))]), np.r_[target, rest]
    )
