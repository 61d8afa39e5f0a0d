"""A program's data in the form that the kernels read, and its products."""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from blockadmm._base.arrays import Array
from blockadmm._base.jit import kernel

# From this length on, a run of neighbouring entries is worth a vectorised loop.
RUN = 12


class Rows(NamedTuple):
    """A matrix by rows, with sorted columns. Unsigned indices spare Numba a test at each use."""

    starts: Array
    columns: Array
    values: Array

    @classmethod
    def of(cls, starts: Array, columns: Array, values: Array) -> "Rows":
        """With the one set of types that the kernels are compiled for."""
        return cls(starts.astype(np.uint32), columns.astype(np.uint32), values)

    @property
    def lengths(self) -> Array:
        """The number of entries in each row."""
        return (self.starts[1:] - self.starts[:-1]).astype(np.intp)

    @property
    def owners(self) -> Array:
        """The row of each entry."""
        return np.repeat(np.arange(len(self.starts) - 1), self.lengths)

    def transposed(self, width: int) -> "Rows":
        """The transpose of a matrix with this many columns."""
        order = np.argsort(self.columns, kind="stable")
        starts = np.searchsorted(self.columns[order], np.arange(width + 1))
        return Rows.of(starts, self.owners[order], self.values[order])

    def matrix(self, width: int) -> Any:
        """As SciPy's."""
        parts = self.values, self.columns.astype(np.intp), self.starts.astype(np.intp)
        return scipy.sparse.csr_array(parts, shape=(len(self.starts) - 1, width))


class Program(NamedTuple):
    """Minimise ½xᵀPx + qᵀx subject to lower ≤ Ax ≤ upper."""

    P: Rows
    q: Array
    A: Rows
    lower: Array
    upper: Array


class Point(NamedTuple):
    """x, and the multiplier of each row."""

    x: Array
    multiplier: Array


@kernel
def row_dot(columns: Array, values: Array, start: int, end: int, x: Array) -> float:
    """The product of the entries from `start` to `end` with x."""
    total, count = 0.0, np.int64(end) - np.int64(start)
    if count >= RUN and np.int64(columns[end - 1]) - np.int64(columns[start]) < count:
        own, other = values[start:end], x[columns[start] :]
        for k in range(count):
            total += own[k] * other[k]
    else:
        for k in range(start, end):
            total += values[k] * x[columns[k]]
    return total


@kernel
def row_add(columns: Array, values: Array, start: int, end: int, factor: float, x: Array) -> None:
    """Add a multiple of the entries from `start` to `end` to x."""
    count = np.int64(end) - np.int64(start)
    if count >= RUN and np.int64(columns[end - 1]) - np.int64(columns[start]) < count:
        own, other = values[start:end], x[columns[start] :]
        for k in range(count):
            other[k] += factor * own[k]
    else:
        for k in range(start, end):
            x[columns[k]] += factor * values[k]


@kernel
def products(program: Program, x: Array, y: Array, slope: Array, image: Array) -> None:
    """Write Px + Aᵀy into `slope` and Ax into `image`."""
    starts, columns, values = program.P
    for j in range(len(x)):
        slope[j] = row_dot(columns, values, starts[j], starts[j + 1], x)
    starts, columns, values = program.A
    for i in range(len(y)):
        image[i] = row_dot(columns, values, starts[i], starts[i + 1], x)
        row_add(columns, values, starts[i], starts[i + 1], y[i], slope)


def residuals(program: Program, point: Point) -> tuple[Array, Array]:
    """Px + q − Aᵀλ, and Ax."""
    slope, image = np.empty(len(point.x)), np.empty(len(point.multiplier))
    products(program, point.x, -point.multiplier, slope, image)
    return slope + program.q, image
