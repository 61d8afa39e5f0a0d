"""Columns as one matrix: a number on its own scale, and a category as indicators."""

from collections.abc import Sequence

import numpy as np

from blockadmm._base.arrays import Array
from blockadmm.models.tables.columns import Column, Kind
from blockadmm.models.tables.scales import Scale, scale_of
from blockadmm.models.tables.tuning import TUNING

_BENT = {Kind.SKEWED: True, Kind.COUNT: None, Kind.BOUNDED: None, Kind.ORDERED: None}
# How far past its values, in spreads, a bent column is followed. An exponential soon runs away.
_BEYOND = 0.1


def scale_for(column: Column) -> Scale:
    """The scale that suits a column of numbers."""
    return scale_of(column.seen, bent=_BENT.get(column.kind, False))


class Encoding:
    """The matrix of these columns.

    Attributes:
        plain: The numbers in their own units, and the indicators as 0 and 1.
        level: The same on their scales.
        owners: The column that each one of the matrix belongs to.
        marks: The value that each indicator stands for; NaN for a number.
        floors: The least variance of each, on its scale.
    """

    def __init__(self, columns: Sequence[Column]) -> None:
        self.scales: list[Scale] = []
        parts, owners, marks = [], list[int](), list[float]()
        for k, column in enumerate(columns):
            if not column.unordered:
                parts.append(column.values)
                self.scales.append(scale_for(column))
                owners.append(k)
                marks.append(np.nan)
                continue
            values, counts = np.unique(column.seen, return_counts=True)
            for at in np.argsort(-counts, kind="stable")[: TUNING.most_indicators]:
                parts.append(np.where(np.isnan(column.values), np.nan, column.values == values[at]))
                self.scales.append(
                    Scale(centre=counts[at] / counts.sum(), spread=1 / TUNING.indicator_size)
                )
                owners.append(k)
                marks.append(values[at])
        self.owners, self.marks = np.array(owners), np.array(marks)
        self.plain = np.column_stack(parts)
        self.level = self.forward(self.plain)
        self.floors = np.where(
            np.isnan(self.marks), rounding(self.level), TUNING.indicator_variance
        )
        self._bent = [j for j, scale in enumerate(self.scales) if scale.power != 1]
        self._centres, self._spreads = np.array([scale[3:] for scale in self.scales]).T
        self._ends = (
            np.nanmin(self.level, axis=0) - _BEYOND,
            np.nanmax(self.level, axis=0) + _BEYOND,
        )

    def forward(self, plain: Array) -> Array:
        """From the columns' units to their scales."""
        return np.column_stack([s.forward(x) for s, x in zip(self.scales, plain.T, strict=True)])

    def back(self, level: Array) -> Array:
        """The reverse, along the last axis."""
        plain = self._centres + self._spreads * level
        for j in self._bent:
            plain[..., j] = self.scales[j].back(np.clip(level[..., j], *(e[j] for e in self._ends)))
        return np.asarray(plain)

    def mean(self, level: Array, deviation: Array) -> Array:
        """That of a normal variable on the scales, in the columns' units."""
        if not self._bent:
            return self.back(level)
        return np.asarray((self.back(level + deviation) + self.back(level - deviation)) / 2)


def rounding(level: Array) -> Array:
    """The variance that each column has from the steps between its values."""
    steps = (np.diff(np.unique(own[~np.isnan(own)])) for own in level.T)
    sizes = [min(np.median(step), 2.0) if step.size else 0.0 for step in steps]
    return np.asarray(np.maximum(np.square(sizes) / 12, TUNING.least_variance))
