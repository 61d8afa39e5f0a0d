"""Dense matrices, sparse matrices and SciPy's LinearOperator."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh

from blockadmm._base import checks
from blockadmm._base.arrays import Array, Shape, epsilon, inner, norm
from blockadmm.linalg.lapack import singular_values
from blockadmm.operators.base import Operator, Spectrum
from blockadmm.operators.basic import Identity, Scaling

# A matrix with at most this many entries, or a Gram matrix of this size, is factorised in full.
_EXACT_ENTRIES = 4_000_000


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
        if scipy.sparse.issparse(matrix):
            matrix = scipy.sparse.csr_array(matrix)
            matrix = matrix.astype(checks.floats("the operator", matrix.data).dtype)
            if not np.isfinite(matrix.data).all():
                raise ValueError("the operator holds NaN or infinity")
        elif isinstance(matrix, LinearOperator):
            _require_real_with_adjoint(matrix)
        else:
            # A copy, so that what is cached about it cannot go stale.
            matrix = checks.finite_floats("the operator", matrix).copy(order="K")
            # A vector is the column of a block with one entry.
            matrix = matrix[:, None] if matrix.ndim == 1 else matrix
        if len(matrix.shape) != 2:
            raise ValueError(f"the operator must be a matrix, but has shape {matrix.shape}")
        if shape is not None and math.prod(shape) != matrix.shape[1]:
            raise ValueError(f"a matrix of {matrix.shape[1]} columns cannot act on shape {shape}")
        self.matrix, self._transposed, self._shape = matrix, matrix.T, shape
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

    @property
    def spectrum(self) -> Spectrum:
        return self._spectrum

    @functools.cached_property
    def _spectrum(self) -> Spectrum:
        rows, columns = self.matrix.shape
        tall = self.matrix if rows >= columns else self._transposed
        lower, upper = _extreme_eigenvalues(tall)
        return Spectrum(lower * (rows >= columns), upper, lower * (rows <= columns))

    def __repr__(self) -> str:
        return "Matrix({} × {})".format(*self.matrix.shape)


def as_operator(value: Any, shape: Shape | None = None) -> Operator:
    """The operator that None, a number, a matrix or a LinearOperator stands for."""
    if value is None:
        return Identity()
    if isinstance(value, Operator):
        return value
    if not hasattr(value, "shape") and isinstance(value, list | tuple):
        value = checks.floats("the operator", value)
    if not getattr(value, "shape", ()):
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


def _require_real_with_adjoint(operator: Any) -> None:
    if np.dtype(operator.dtype).kind == "c":
        raise TypeError("the operator must be real, not complex")
    try:
        operator.rmatvec(np.zeros(operator.shape[0]))
    except NotImplementedError:
        raise ValueError("the LinearOperator needs an adjoint: give it `rmatvec`") from None
    _require_adjoint(
        "the LinearOperator", operator.matvec, operator.rmatvec, _probe(operator.shape[1:])
    )


def _extreme_eigenvalues(tall: Any) -> tuple[float, float]:
    """Bounds on the eigenvalues of tallᵀ·tall, widened by the error of computing them."""
    rows, columns = tall.shape
    slack = 4 * epsilon(np.float64) * math.sqrt(rows)
    if rows * columns <= _EXACT_ENTRIES:
        dense = tall if isinstance(tall, np.ndarray) else tall @ np.eye(columns)
        sigma = singular_values(np.asarray(dense, np.float64))
        largest, smallest = float(sigma[0]), float(sigma[-1])
        return max(smallest - slack * largest, 0) ** 2, (largest * (1 + slack)) ** 2
    if isinstance(tall, LinearOperator):
        return 0.0, _lanczos_bound(tall)
    tall = tall.astype(np.float64, copy=False)
    if columns**2 <= _EXACT_ENTRIES:
        values = np.linalg.eigvalsh(checks.floats("the operator", tall.T @ tall))
        return max(float(values[0] - slack * values[-1]), 0), float(values[-1] * (1 + slack))
    # Gershgorin's discs of the Gram matrix, without forming it.
    size = abs(tall)
    reach = size.T @ (size @ np.ones(columns))
    lower = max(float(np.min(2 * (size * size).sum(axis=0) - reach * (1 + slack))), 0)
    upper = float(reach.max() * (1 + slack))
    return lower, (upper if upper <= 1.01 * lower else min(upper, _lanczos_bound(tall)))


def _lanczos_bound(tall: Any) -> float:
    columns = tall.shape[1]
    gram = LinearOperator((columns, columns), lambda x: tall.T @ (tall @ x), dtype=np.float64)
    start = np.random.default_rng(0).standard_normal(columns)
    image = gram @ start
    if columns == 1 or not image.any():
        return float(abs(image[0] / start[0])) * (1 + 1e-12)
    try:
        (value,) = eigsh(gram, k=1, v0=start, tol=1e-3, return_eigenvectors=False)
    except ArpackError as error:
        raise ValueError(f"the norm of the operator could not be estimated: {error}") from None
    # Lanczos approaches from below.
    return 1.02 * float(value)
