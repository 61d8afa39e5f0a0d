"""An operator with its rows and columns in other units, and the sizes of those."""

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import LinearOperator

from blockadmm._base.arrays import Array, Shape, squared
from blockadmm.operators.base import Operator, Spectrum
from blockadmm.operators.basic import Scaling, Weighting
from blockadmm.operators.explicit import entry_weights
from blockadmm.operators.matrix import Matrix, makes_complex
from blockadmm.operators.stack import Stack

# The lengths of rows and columns come out within a factor of two or three.
_PROBES = 16


def weighted(operator: Operator, shape: Shape, rows: Array, columns: Array) -> Operator:
    """x ↦ rows·A(columns·x) for x of this shape. The weights have the shapes of A·x and x."""
    if (rows == 1).all() and (columns == 1).all():
        return operator
    if (own := entry_weights(operator)) is not None:
        weights = np.asarray(rows * own * columns)
        even = weights.dtype.kind != "c" and weights.min() == weights.max()
        return Scaling(float(weights.flat[0])) if even else Weighting(weights)
    if (matrix := operator.explicit()) is not None:
        left, right = rows.reshape(matrix.shape[0], -1), columns.reshape(matrix.shape[1], -1)
        if (left == left[:, :1]).all() and (right == right[:, :1]).all():
            return _like(left[:, :1] * matrix * right[:, 0], shape, rows.shape)
    return _Weighted(operator, rows, columns)


class _Weighted(Operator):
    def __init__(self, operator: Operator, rows: Array, columns: Array) -> None:
        self._operator, self._rows, self._columns = operator, rows, columns

    def __call__(self, x: Array) -> Array:
        return np.asarray(self._rows * self._operator(self._columns * x))

    def adjoint(self, y: Array) -> Array:
        return np.asarray(self._columns * self._operator.adjoint(self._rows * y))

    def input_shape(self, output_shape: Shape) -> Shape:
        return self._operator.input_shape(output_shape)

    @property
    def output_shape(self) -> Shape:
        return self._rows.shape

    @property
    def spectrum(self) -> Spectrum:
        return self._spectrum

    @functools.cached_property
    def _spectrum(self) -> Spectrum:
        # A product of the factors' bounds would keep the very range that the weights remove.
        flat = LinearOperator(
            (self._rows.size, self._columns.size),
            lambda x: self(x.reshape(self._columns.shape)).ravel(),
            lambda y: self.adjoint(y.reshape(self._rows.shape)).ravel(),
            dtype=np.complex128 if makes_complex(self._operator, self._columns.shape) else float,
        )
        return Matrix(flat).spectrum


class Squares(NamedTuple):
    """Products with the squares of an operator's entries, and with the pattern of its nonzeros."""

    by_row: Callable[[Array], Array]
    by_column: Callable[[Array], Array]
    count_by_row: Callable[[Array], Array]
    column_counts: Array


def is_transform(operator: Operator) -> bool:
    """Whether it is a transform that owes its speed to rows and columns of one size."""
    if entry_weights(operator) is not None or operator.explicit() is not None:
        return False
    if isinstance(operator, Stack):
        return any(is_transform(part) for part, _ in operator.parts)
    return (
        operator.diagonal() is not None
        or operator.row_diagonal() is not None
        or operator.spectrum.uniform
    )


def squares_of(operator: Operator, shape: Shape, image: Shape) -> Squares:
    """Exact for a matrix or a weighting. Any other operator is probed, and taken as dense."""
    squares: Operator
    pattern: Operator
    if (own := entry_weights(operator)) is not None:
        squares, pattern = Weighting(squared(own)), Weighting(own != 0)
    elif (matrix := operator.explicit()) is not None:
        squares, pattern = (_like(m, shape, image) for m in (squared(matrix), 1.0 * (matrix != 0)))
    else:
        return Squares(
            functools.partial(_probed, operator),
            functools.partial(_probed, operator.adjoint),
            lambda x: np.full(image, x.sum()),
            np.full(shape, float(math.prod(image))),
        )
    return Squares(squares, squares.adjoint, pattern, pattern.adjoint(np.ones(image)))


def column_lengths(operator: Operator, shape: Shape) -> Array:
    """The length of the image of each entry of x."""
    if (own := entry_weights(operator)) is not None:
        return np.broadcast_to(np.abs(own).astype(np.float64), shape)
    if (matrix := operator.explicit()) is not None:
        lengths = np.sqrt(np.asarray(squared(matrix).sum(axis=0)))
        return np.repeat(lengths, math.prod(shape) // len(lengths)).reshape(shape)
    if is_transform(operator):
        return np.full(shape, math.sqrt(operator.spectrum.upper))
    return np.asarray(np.sqrt(_probed(operator.adjoint, np.ones(operator(np.zeros(shape)).shape))))


def _probed(apply: Callable[[Array], Array], weights: Array) -> Array:
    random, roots = np.random.default_rng(0), np.sqrt(weights)
    probes = (roots * random.standard_normal(roots.shape) for _ in range(_PROBES))
    return np.asarray(sum(squared(apply(np.asarray(probe))) for probe in probes) / _PROBES)


def _like(matrix: Any, shape: Shape, image: Shape) -> Matrix:
    flattened = len(shape) > 1 and len(image) == 1
    own = scipy.sparse.csr_array(matrix) if scipy.sparse.issparse(matrix) else matrix
    return Matrix(own, shape if flattened else None)
