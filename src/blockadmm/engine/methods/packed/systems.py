"""The linear systems of a packed problem, factorised for one setting of the penalties."""

import functools
from typing import NamedTuple

import numpy as np

from blockadmm._base.arrays import Array
from blockadmm.engine.methods.packed.columns import Entries, Factor, diagonal_factor, joined
from blockadmm.engine.methods.packed.gram import Gram, gram_of
from blockadmm.engine.methods.packed.layout import Kind, Layout

# The least pivots, over their diagonal entries. The projection only corrects a residual that tends
# to 0, while a prox needs all its digits to the end.
_LEAST, _LEAST_OF_STEP = 1e-11, 1e-6


class Setting(NamedTuple):
    """What the penalties decide: each entry's curvature, and the factors, block after block.

    The projection's factor comes last. Columns with one entry give its matrix G a `diagonal`. If
    the other, `shared`, columns are listed, the factor is that of Woodbury's smaller matrix.
    """

    curvature: Array
    factor: Factor
    diagonal: Array
    shared: Array


class Systems:
    """Keeps what the settings have in common."""

    def __init__(self, layout: Layout, *, projected: bool) -> None:
        self._layout, self._projected = layout, projected
        quadratic = np.flatnonzero(layout.kinds >= Kind.QUADRATIC).tolist()
        self._grams = {k: self._gram(k) for k in quadratic}
        if projected:
            starts, rows, values = layout.constraint
            counts, height = np.diff(starts), len(layout.rhs)
            self._lone, self._shared = np.flatnonzero(counts == 1), np.flatnonzero(counts > 1)
            self._lone_rows = rows[starts[self._lone]]
            self._lone_squares = values[starts[self._lone]] ** 2
            covered = np.bincount(self._lone_rows, self._lone_squares, height).all()
            self._by_columns = bool(covered) and 2 * len(self._shared) < height

    def _gram(self, k: int) -> Gram | None:
        layout, (low, high) = self._layout, self._layout.edges[k : k + 2]
        own, height = (
            layout.squares.entries(np.arange(low, high)),
            layout.misfits[k + 1] - layout.misfits[k],
        )
        if layout.kinds[k] == Kind.LINEAR:
            tie = layout.constraint.entries(np.arange(low, high))
            pairs = zip(own, tie._replace(rows=tie.rows + height), strict=True)
            own, height = Entries(*map(np.concatenate, pairs)), height + len(layout.rhs)
        return gram_of(own, height, high - low)

    @functools.cached_property
    def _projection(self) -> Gram | None:
        own, shape = (
            self._layout.constraint.entries(self._shared),
            (len(self._layout.rhs), len(self._shared)),
        )
        if self._by_columns:
            return gram_of(own, *shape)
        return gram_of(Entries(own.columns, own.rows, own.values), *shape[::-1])

    def setting(self, curvature: Array, penalty: float) -> Setting | None:
        """None if a system is too large, or nearly singular."""
        layout, factors, done = self._layout, list[Factor](), 0
        for k, gram in self._grams.items():
            (low, high), linear = layout.edges[k : k + 2], layout.kinds[k] == Kind.LINEAR
            weights = np.ones(layout.misfits[k + 1] - layout.misfits[k] + linear * len(layout.rhs))
            weights[len(weights) - linear * len(layout.rhs) :] = penalty
            diagonal = layout.ramps[0, low:high] + (0 if linear else curvature[low:high])
            if not (found := gram and gram(weights, diagonal, _LEAST_OF_STEP)):
                return None
            factors, done = [*factors, diagonal_factor(curvature[done:low]), found], high
        factors.append(diagonal_factor(curvature[done:]))
        diagonal, shared = np.zeros(0), np.zeros(0, np.int64)
        if self._projected:
            gives, own = self._lone_squares / curvature[self._lone], curvature[self._shared]
            diagonal = np.bincount(self._lone_rows, gives, len(layout.rhs)).astype(np.float64)
            if not own.size:
                found = diagonal_factor(np.where(diagonal > 0, diagonal, np.inf))
            elif self._by_columns:
                shared, found = (
                    self._shared,
                    self._projection and self._projection(1 / diagonal, own, _LEAST),
                )
            else:
                found = self._projection and self._projection(1 / own, diagonal, _LEAST)
            if not found:
                return None
            factors.append(found)
        return Setting(curvature, joined(factors), diagonal, shared)
