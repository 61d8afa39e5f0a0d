"""Dense matrices, sparse matrices and SciPy's LinearOperator."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import LinearOperator

from blockadmm._base import checks
from blockadmm._base.arrays import Array, Shape, inner, norm
from blockadmm.operators.base import Diagonal, Operator, Spectrum
from blockadmm.operators.basic import Identity, Scaling, Weighting
from blockadmm.operators.bounds import column_squares, extreme_eigenvalues, transposed


class Matrix(Operator):
    """x ↦ matrix @ x, for a vector x or along the first axis of an array.

    With `shape`, x has that shape and is flattened by rows first, so the result is a vector.
    """

    def __init__(self, matrix: Any, shape: Shape | None = None) -> None:
        self._source = (
            matrix
            if scipy.sparse.issparse(matrix) or isinstance(matrix, np.ndarray | LinearOperator)
            else None
        )
        matrix = checked_matrix("the operator", matrix)
        if shape is not None and math.prod(shape) != matrix.shape[1]:
            raise ValueError(f"a matrix of {matrix.shape[1]} columns cannot act on shape {shape}")
        self.matrix, self._transposed, self._shape = matrix, transposed(matrix), shape
        self._print = self._fingerprint()

    def _refresh(self) -> None:
        if not np.array_equal(self._print, self._fingerprint()):
            vars(self).pop("_spectrum", None)
            Matrix.__init__(self, self._source, self._shape)

    def _fingerprint(self) -> Array:
        """The product of the caller's own matrix with a probe, which any change to it moves."""
        if (source := self._source) is None:
            return np.zeros(0)
        if isinstance(source, np.ndarray):
            source = np.asarray(source).reshape(len(source), -1)
        kind = np.float32 if source.dtype == np.float32 else np.float64
        return np.asarray(source @ _probe((source.shape[1],)).astype(kind))

    def __call__(self, x: Array) -> Array:
        return _multiply(self.matrix, x if self._shape is None else x.reshape(-1))

    def adjoint(self, y: Array) -> Array:
        x = _multiply(self._transposed, y)
        return x if self._shape is None else x.reshape(self._shape)

    def input_shape(self, output_shape: Shape) -> Shape:
        rows, columns = self.matrix.shape
        if output_shape[:1] != (rows,) or (self._shape is not None and len(output_shape) > 1):
            raise ValueError(f"a {rows} × {columns} matrix cannot give shape {output_shape}")
        return self._shape or (columns, *output_shape[1:])

    @property
    def output_shape(self) -> Shape:
        return (self.matrix.shape[0],)

    def explicit(self) -> Any:
        return None if isinstance(self.matrix, LinearOperator) else self.matrix

    def diagonal(self) -> Diagonal | None:
        if (squares := column_squares(self.matrix)) is None:
            return None
        if self._shape is None:
            return Diagonal("rows", (0,), squares)
        return Diagonal("entries", (), squares.reshape(self._shape))

    @property
    def spectrum(self) -> Spectrum:
        return self._spectrum

    @functools.cached_property
    def _spectrum(self) -> Spectrum:
        rows, columns = self.matrix.shape
        tall = self.matrix if rows >= columns else self._transposed
        lower, upper = extreme_eigenvalues(tall)
        return Spectrum(lower * (rows >= columns), upper, lower * (rows <= columns))

    def __repr__(self) -> str:
        return "Matrix({} × {})".format(*self.matrix.shape)


def checked_matrix(name: str, matrix: Any) -> Any:
    """A LinearOperator, or a copy of a matrix, so that what is cached about it cannot go stale."""
    if scipy.sparse.issparse(matrix):
        matrix = scipy.sparse.csr_array(matrix)
        matrix = matrix.astype(checks.numbers(name, matrix.data).dtype)
        if not np.isfinite(matrix.data).all():
            raise ValueError(f"{name} holds NaN or infinity")
    elif isinstance(matrix, LinearOperator):
        _require_rmatvec(matrix)
    else:
        matrix = checks.finite_numbers(name, matrix).copy(order="K")
        # A vector is the column of a block with one entry.
        matrix = matrix[:, None] if matrix.ndim == 1 else matrix
    if len(matrix.shape) != 2:
        raise ValueError(f"{name} must be a matrix, but has shape {matrix.shape}")
    return matrix


def as_operator(value: Any, shape: Shape | None = None) -> Operator:
    """The operator that None, a number, a matrix or a LinearOperator stands for."""
    if value is None:
        return Identity()
    if isinstance(value, Operator):
        return value
    if not hasattr(value, "shape") and isinstance(value, list | tuple):
        value = checks.numbers("the operator", value)
    if not getattr(value, "shape", ()):
        if np.iscomplexobj(value):
            return Weighting(value)
        return Scaling(checks.number("the operator", value))
    flatten = shape is not None and len(shape) > 1 and value.shape[-1] != shape[0]
    return Matrix(value, shape if flatten else None)


def image_shape(operator: Operator, shape: Shape) -> Shape:
    """The shape of A·x for an x of this shape; a ValueError if A cannot act on it."""
    try:
        image = operator(np.zeros(shape)).shape
        fits = operator.input_shape(image) == shape
    except (ValueError, IndexError):
        fits = False
    if not fits:
        raise ValueError(f"{operator!r} cannot act on an array of shape {shape}")
    require_sound(operator, shape)
    return image


def makes_complex(operator: Operator, shape: Shape) -> bool:
    """Whether the image of a real x of this shape is complex."""
    return operator._complex or (operator._foreign and np.iscomplexobj(operator(np.zeros(shape))))


def require_sound(operator: Operator, shape: Shape) -> None:
    """Raise a ValueError if a user's operator has a wrong adjoint or too low a bound."""
    if operator._foreign:
        x = _probe(shape)
        _require_adjoint(repr(operator), operator, operator.adjoint, x)
        if (gain := (norm(operator(x)) / norm(x)) ** 2) > 1.001 * operator.spectrum.upper:
            raise ValueError(
                f"the spectrum of {operator!r} gives {operator.spectrum.upper:g} as its upper"
                f" bound, but ‖A·x‖²/‖x‖² reaches {gain:g}"
            )


def _probe(shape: Shape, seed: int = 0) -> Array:
    return np.asarray(np.random.default_rng(seed).standard_normal(shape))


def _require_adjoint(
    name: str, apply: Callable[[Array], Array], adjoint: Callable[[Array], Array], x: Array
) -> None:
    image = np.asarray(apply(x.copy()))
    for seed in (1, 2):
        y = _probe(image.shape, seed)
        if image.dtype.kind == "c":
            y = y + 1j * _probe(image.shape, 3)
        back = np.asarray(adjoint(y.copy()))
        if back.shape != x.shape:
            raise ValueError(f"the adjoint of {name} gives shape {back.shape}, not {x.shape}")
        # Each product is about as large as these norms. The margin allows for float32.
        left, right = inner(image, y), inner(x, back)
        if not abs(left - right) <= 1e-4 * (norm(image) + norm(back)):
            raise ValueError(
                f"the adjoint of {name} does not match it: for random x and y, <A·x, y> is"
                f" {left:.6g} but <x, Aᵀ·y> is {right:.6g}"
            )


def _multiply(matrix: Any, x: Array) -> Array:
    if x.ndim <= 2:
        return np.asarray(matrix @ x)
    return np.asarray(matrix @ x.reshape(len(x), -1)).reshape(-1, *x.shape[1:])


def _require_rmatvec(operator: Any) -> None:
    try:
        operator.rmatvec(np.zeros(operator.shape[0]))
    except NotImplementedError:
        raise ValueError("the LinearOperator needs an adjoint: give it `rmatvec`") from None
    _require_adjoint(
        "the LinearOperator", operator.matvec, operator.rmatvec, _probe(operator.shape[1:])
    )
