"""The second-order cone, the semidefinite cone and the barrier of the latter."""

import math

import numpy as np
from numpy.typing import ArrayLike

from blockadmm._base import checks
from blockadmm._base.arrays import Array, Shape, epsilon, norm
from blockadmm.functions.base import Function, Traits, require_rows
from blockadmm.functions.sets import Indicator, set_traits
from blockadmm.functions.tilted import without_tilt
from blockadmm.linalg.lapack import eigh


class SecondOrderCone(Indicator):
    """‖x[1:]‖ ≤ x[0]. In a matrix, each column is such a cone."""

    def project(self, v: Array) -> Array:
        require_rows(v.shape)
        height, length = v[0].real, np.linalg.norm(v[1:], axis=0)
        top = np.maximum(np.maximum((height + length) / 2, height), 0)
        x = v * (np.minimum(top, length) / np.where(length > 0, length, 1))
        x[0] = top
        return np.asarray(x)

    @property
    def traits(self) -> Traits:
        return set_traits(convex=True, bounded=False)

    def check_shape(self, shape: Shape) -> None:
        require_rows(shape)


class PSD(Indicator):
    """Symmetric, or Hermitian, matrices with no negative eigenvalue."""

    def project(self, v: Array) -> Array:
        values, vectors = _spectrum(v)
        rank = np.count_nonzero(values > 0)
        return _assembled(values[:rank], vectors[:, :rank])

    @property
    def traits(self) -> Traits:
        return set_traits(convex=True, bounded=False)

    def check_shape(self, shape: Shape) -> None:
        _require_square(shape)


class LogDet(Function):
    """−weight·log det X, for a symmetric or Hermitian positive definite X."""

    def __init__(self, weight: float = 1.0) -> None:
        self.weight = checks.positive("weight", weight)

    def __call__(self, x: ArrayLike) -> float:
        x = checks.numbers("x", x)
        values = _spectrum(x)[0]
        if values[-1] <= 0 or norm(x - x.conj().T) > epsilon(x.dtype) ** 0.7 * norm(x):
            return math.inf
        return -self.weight * float(np.log(values).sum())

    def prox(self, v: ArrayLike, step: float) -> Array:
        return self.prox_and_value(checks.numbers("v", v), checks.positive("step", step))[0]

    def prox_and_value(self, v: Array, step: float) -> tuple[Array, float]:
        values, vectors = _spectrum(v)
        pull = self.weight * step
        # Of the two forms of the root, each sign has one without cancellation.
        larger = (np.abs(values) + np.hypot(values, 2 * math.sqrt(pull))) / 2
        roots = np.where(values > 0, larger, pull / larger)
        # A smaller eigenvalue would not survive the rounding of the matrix.
        roots = np.maximum(roots, len(v) * epsilon(v.dtype) * roots[0])
        x = np.asarray(_assembled(roots, vectors), v.dtype)
        return x, -self.weight * float(np.log(roots).sum())

    def _barrier(self, x: Array) -> Array:
        return x / self.weight

    @property
    def traits(self) -> Traits:
        return Traits(convex=True, tame=True)

    def check_shape(self, shape: Shape) -> None:
        _require_square(shape)


def is_open(function: Function) -> bool:
    """Whether the domain has no point nearest to 0."""
    return isinstance(without_tilt(function)[0], LogDet)


def _require_square(shape: Shape) -> None:
    if len(shape) != 2 or shape[0] != shape[1]:
        raise ValueError(f"it needs a square matrix, not an array of shape {shape}")


def _spectrum(v: Array) -> tuple[Array, Array]:
    """That of the nearest symmetric matrix."""
    _require_square(v.shape)
    return eigh(np.asarray((v + v.conj().T) / 2, np.result_type(v, np.float64)))


def _assembled(values: Array, vectors: Array) -> Array:
    x = (vectors * values) @ vectors.conj().T
    return np.asarray((x + x.conj().T) / 2)
