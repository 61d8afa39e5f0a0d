"""A program's data in the form that the kernels read, and its products."""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from blockadmm._base.arrays import Array
from blockadmm._base.jit import kernel

# From this length on, a run of neighbouring entries is worth a vectorised loop.
_RUN = 12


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
def add_product(matrix: Rows, x: Array, sign: float, out: Array) -> None:
    """out += sign·matrix·x, from the last row up. With `out` as x, that solves a triangle."""
    starts, columns, values = matrix
    for i in range(len(starts) - 2, -1, -1):
        total, first, count = 0.0, np.uint64(starts[i]), np.uint64(starts[i + 1] - starts[i])
        if count >= _RUN and columns[starts[i + 1] - 1] - columns[first] < count:
            place = np.uint64(columns[first])
            for k in range(count):
                total += values[first + k] * x[place + k]
        else:
            for k in range(count):
                total += values[first + k] * x[columns[first + k]]
        out[i] += sign * total


@kernel
def add_adjoint(matrix: Rows, y: Array, sign: float, out: Array) -> None:
    """out += sign·matrixᵀ·y, from the first row down. With `out` as y, that solves a triangle."""
    starts, columns, values = matrix
    for i in range(len(starts) - 1):
        factor = sign * y[i]
        first, count = np.uint64(starts[i]), np.uint64(starts[i + 1] - starts[i])
        if count >= _RUN and columns[starts[i + 1] - 1] - columns[first] < count:
            place = np.uint64(columns[first])
            for k in range(count):
                out[place + k] += factor * values[first + k]
        else:
            for k in range(count):
                out[columns[first + k]] += factor * values[first + k]


@kernel
def add_products(program: Program, x: Array, y: Array, slope: Array, image: Array) -> None:
    """Add Px + Aᵀy to `slope`, and Ax to `image`."""
    add_product(program.P, x, 1.0, slope)
    add_adjoint(program.A, y, 1.0, slope)
    add_product(program.A, x, 1.0, image)


def residuals(program: Program, point: Point) -> tuple[Array, Array]:
    """Px + q − Aᵀλ, and Ax."""
    slope, image = np.zeros(len(point.x)), np.zeros(len(point.multiplier))
    add_products(program, point.x, -point.multiplier, slope, image)
    return slope + program.q, image
