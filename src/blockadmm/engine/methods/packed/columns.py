"""Matrices and triangular factors, stored column by column for the kernels."""

import itertools
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, cast

import numpy as np

from blockadmm._base.arrays import Array, Shape
from blockadmm._base.jit import part
from blockadmm.operators.base import Operator
from blockadmm.operators.explicit import as_matrix, entry_weights


class Entries(NamedTuple):
    """A matrix as a list of its entries."""

    rows: Array
    columns: Array
    values: Array


class Columns(NamedTuple):
    """Column j has `values` at the rising `rows`, both from starts[j] to starts[j + 1]."""

    starts: Array
    rows: Array
    values: Array

    def entries(self, chosen: Array) -> Entries:
        """Those of the matrix that has only these columns."""
        counts = self.starts[chosen + 1] - self.starts[chosen]
        columns = np.repeat(np.arange(len(chosen)), counts)
        at = np.arange(len(columns)) + (self.starts[chosen + 1] - np.cumsum(counts))[columns]
        return Entries(self.rows[at], columns, self.values[at])


class Factor(NamedTuple):
    """A matrix, with its rows and columns at `places`, as L·pivots·Lᵀ for L = I − minus_below."""

    minus_below: Columns
    pivots: Array
    places: Array


def columns_of(operator: Operator, shape: Shape, most: int) -> Columns | None:
    """Those of an operator on this shape, if it is a matrix with at most so many entries."""
    if not operator._foreign and (weights := entry_weights(operator)) is not None:
        size = math.prod(shape)
        return Columns(np.arange(size + 1), np.arange(size), np.full(shape, weights).ravel())
    if isinstance(own := operator.explicit(), np.ndarray) and own.shape[1] < math.prod(shape):
        # BLAS takes all columns of x at once, and one small factor serves them all.
        most //= 50
    if (matrix := as_matrix(operator, shape, most)) is None:
        return None
    if isinstance(matrix, np.ndarray):
        kept = matrix.T != 0
        starts = np.concatenate([[0], np.cumsum(kept.sum(axis=1))])
        return Columns(starts, np.nonzero(kept)[1], matrix.T[kept])
    matrix = matrix.tocsc(copy=True)
    matrix.sum_duplicates()
    return Columns(matrix.indptr, matrix.indices, matrix.data)


def side_by_side(parts: Sequence[Columns]) -> Columns:
    """The columns of all parts, in the types that the kernels take."""
    ends = list(itertools.accumulate((len(own.rows) for own in parts), initial=0))
    starts = [own.starts[:-1] + end for own, end in zip(parts, ends, strict=False)]
    return Columns(
        np.concatenate([*starts, ends[-1:]], dtype=np.int64),
        np.concatenate([own.rows for own in parts], dtype=np.int64),
        np.concatenate([own.values for own in parts], dtype=np.float64),
    )


def no_columns(count: int) -> Columns:
    """Columns of zeros."""
    return Columns(np.zeros(count + 1, np.int64), np.zeros(0, np.int64), np.zeros(0))


def diagonal_factor(pivots: Array) -> Factor:
    """That of a diagonal matrix."""
    return Factor(no_columns(len(pivots)), pivots, np.arange(len(pivots)))


def joined(factors: Sequence[Factor]) -> Factor:
    """Several systems, each with the rows and places of its own."""
    return Factor(
        side_by_side([factor.minus_below for factor in factors]),
        np.concatenate([factor.pivots for factor in factors], dtype=np.float64),
        np.concatenate([factor.places for factor in factors], dtype=np.int64),
    )


# The loops below index with unsigned numbers. A signed one may count from the end, and the test
# for that keeps a loop from vectorising, as scattered rows do too.
_index = cast(Callable[[Any], int], np.uint64)


@part
def pull_back(columns: Columns, low: int, high: int, y: Array, out: Array) -> None:
    """out[j] = <column j, y>, for j from `low` to `high`."""
    starts, rows, values = columns
    for j in range(low, high):
        first, count, total = _index(starts[j]), starts[j + 1] - starts[j], 0.0
        if count > 4 and rows[starts[j + 1] - 1] - rows[first] < count:
            top = _index(rows[first])
            for i in range(_index(count)):
                total += values[first + i] * y[top + i]
        else:
            for i in range(_index(count)):
                total += values[first + i] * y[_index(rows[first + i])]
        out[j] = total


@part
def add_product(columns: Columns, low: int, high: int, x: Array, out: Array) -> None:
    """Add x[j] times column j to `out`, for j from `low` to `high`. `x` may overlap `out`."""
    starts, rows, values = columns
    for j in range(low, high):
        first, count, own = _index(starts[j]), starts[j + 1] - starts[j], x[j]
        if own == 0:
            continue
        if count > 4 and rows[starts[j + 1] - 1] - rows[first] < count:
            top = _index(rows[first])
            for i in range(_index(count)):
                out[top + i] += own * values[first + i]
        else:
            for i in range(_index(count)):
                out[_index(rows[first + i])] += own * values[first + i]


@part
def solve(factor: Factor, low: int, b: Array, spare: Array) -> None:
    """Solve in place with the system that begins at column `low`."""
    (starts, rows, values), size = factor.minus_below, len(b)
    y = spare[low : low + size]
    for j in range(size):
        y[j] = b[factor.places[low + j]]
    add_product(factor.minus_below, low, low + size, spare, y)
    for j in range(size - 1, -1, -1):
        first, count = _index(starts[low + j]), starts[low + j + 1] - starts[low + j]
        total = y[j] / factor.pivots[low + j]
        if count == size - 1 - j:
            top = _index(j + 1)
            for i in range(_index(count)):
                total += values[first + i] * y[top + i]
        else:
            for i in range(_index(count)):
                total += values[first + i] * y[_index(rows[first + i])]
        y[j] = b[factor.places[low + j]] = total
