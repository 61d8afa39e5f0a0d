"""Level units for the rows, the columns and the objective. The caller never sees them."""

from typing import NamedTuple

import numpy as np

from blockadmm._base.arrays import Array
from blockadmm._base.jit import kernel
from blockadmm.engine.state import Iterate
from blockadmm.models.qp.program import Point, Program, Rows, residuals
from blockadmm.models.qp.tuning import TUNING


class Scaled(NamedTuple):
    """The program in x/columns, with its rows times `rows` and its objective times `cost`.

    All factors are powers of two, so the change is exact.
    """

    program: Program
    columns: Array
    rows: Array
    cost: float
    #: The size of a typical bound.
    length: float

    def inward(self, point: Point) -> Point:
        """A point of the caller's, in level units."""
        return Point(point.x / self.columns, point.multiplier * self.cost / self.rows)

    def outward(self, point: Point) -> Iterate:
        """The blocks and the multiplier in the caller's units, as new arrays."""
        z = np.clip(residuals(self.program, point)[1], self.program.lower, self.program.upper)
        blocks = {"x": point.x * self.columns, "z": z / self.rows}
        return Iterate(blocks, point.multiplier * self.rows / self.cost)


def equilibrated(program: Program) -> Scaled:
    """Bring the mean entry of each row and column to 1, and then its largest.

    Ruiz's equilibration alone has many fixed points, and stops at one near the caller's units.
    The means have only one, so the result hardly depends on those units.
    """
    P, q, A, lower, upper = program
    power, on_diagonal, curvature = TUNING.power, P.owners == P.columns, np.zeros(len(q))
    curvature[P.columns[on_diagonal]] = P.values[on_diagonal] ** (power / 2)
    columns, rows = np.ones(len(q)), np.ones(len(lower))
    sizes = Rows(*A[:2], np.abs(A.values) ** power)
    _balance(sizes, curvature, columns, rows, TUNING.mean_passes, TUNING.ruiz_passes)
    columns, rows = (np.exp2(np.rint(np.log2(own) / power)) for own in (columns, rows))
    bends = P.values * columns[P.owners] * columns[P.columns]
    lower, upper, q = lower * rows, upper * rows, q * columns
    # The objective's unit makes multipliers about as large as x.
    bounds = np.concatenate([lower, upper])
    length = _typical(bounds[np.isfinite(bounds)]) or 1.0
    size = max(_typical(q) / length, _typical(bends[on_diagonal]))
    cost = float(np.exp2(-np.rint(np.log2(size)))) if size else 1.0
    A = Rows(*A[:2], A.values * rows[A.owners] * columns[A.columns])
    return Scaled(
        Program(Rows(*P[:2], cost * bends), cost * q, A, lower, upper), columns, rows, cost, length
    )


def _typical(values: Array) -> float:
    """The median magnitude of the entries, without those that stand for zero or infinity."""
    sizes = np.abs(values[values != 0])
    if (plausible := (sizes < TUNING.plausible) & (sizes > 1 / TUNING.plausible)).any():
        sizes = sizes[plausible]
    return float(np.partition(sizes, len(sizes) // 2)[len(sizes) // 2]) if len(sizes) else 0.0


@kernel
def _balance(
    A: Rows, curvature: Array, columns: Array, rows: Array, means: int, maxima: int
) -> None:
    """Find factors for the magnitudes in A. `curvature` is like one more row."""
    n, m = len(columns), len(rows)
    level, count = np.empty(n), np.empty(n)
    starts, places, values = A
    for sweep in range(means + maxima + 1):
        mean = sweep < means
        total = curved = 0.0
        for j in range(n):
            level[j] = curvature[j] * columns[j]
            count[j] = 1.0 if level[j] > 0 else 0.0
            total, curved = total + level[j], curved + count[j]
        for j in range(n):
            level[j] = level[j] * curved / total if total > 0 else 0.0
        for i in range(m):
            start, end = starts[i], starts[i + 1]
            total = largest = 0.0
            for k in range(start, end):
                entry = values[k] * columns[places[k]]
                total, largest = total + entry, max(largest, entry)
            if total > 0:
                rows[i] = (end - start) / total if mean else 1 / largest
            # A bound on one variable fits any unit, so it says nothing of the column's.
            if end - start > 1:
                for k in range(start, end):
                    j = places[k]
                    entry = values[k] * rows[i] * columns[j]
                    level[j] = level[j] + entry if mean else max(level[j], entry)
                    count[j] += 1
        if sweep < means + maxima:
            for j in range(n):
                if level[j] > 0:
                    columns[j] *= count[j] / level[j] if mean else 1 / np.sqrt(level[j])
