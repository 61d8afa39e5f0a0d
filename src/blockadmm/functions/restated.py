"""A function of x as a function of z, where x = scale·z + origin."""

import dataclasses
import math

import numpy as np
from numpy.typing import ArrayLike

from blockadmm._base.arrays import Array, inner
from blockadmm.functions.base import Function, Traits, has_gradient, is_built_in, is_separable
from blockadmm.functions.composite import Composite
from blockadmm.functions.losses import Huber
from blockadmm.functions.quadratic import LeastSquares, SquaredNorm
from blockadmm.functions.sets import Ball, Box
from blockadmm.functions.tilted import Tilted
from blockadmm.operators.weighted import weighted


def takes_scales(function: Function) -> bool:
    """Whether `restated` can give each entry a scale of its own."""
    if isinstance(function, Composite):
        return is_built_in(function) and takes_scales(function.domain)
    if isinstance(function, Tilted) and is_built_in(function) and not function.weight:
        return function._exact and takes_scales(function.inner)
    return is_separable(function) or (is_built_in(function) and isinstance(function, LeastSquares))


def restated(function: Function, scale: Array, origin: Array) -> Function:
    """z ↦ function(scale·z + origin). Both arrays have the shape of x."""
    even = bool((scale == 1).all())
    if even and not origin.any():
        return function
    if not is_built_in(function):
        return Restated(function, scale, origin)
    # Where the origin can go into the function's data, no prox has to add and subtract it.
    match function:
        case Box():
            return Box((function.lower - origin) / scale, (function.upper - origin) / scale)
        case SquaredNorm(weight=0):
            return function
        case SquaredNorm() if even:
            return SquaredNorm(function.weight, function.center - origin)
        case Huber() if even:
            return Huber(function.weight, function.delta, function.center - origin)
        case LeastSquares():
            target = np.asarray(function.target - function.operator(origin))
            operator = weighted(
                function.operator, scale.shape, np.ones_like(target, scale.dtype), scale
            )
            return LeastSquares(operator, target, function.weight)
        case Ball() if even:
            return Ball(function.radius, function.center - origin)
        case Tilted() if function._exact and (even or not function.weight):
            slope = np.broadcast_to(function.slope, scale.shape)
            return Tilted(
                restated(function.inner, scale, np.asarray(origin - function.shift)),
                weight=function.weight,
                center=np.asarray(function.center - origin),
                slope=np.asarray(slope * scale),
                constant=function.constant + inner(slope, origin),
            )
        case Composite() if takes_scales(function):
            image = np.asarray(function.operator(origin))
            within = function.within and restated(function.within, scale, origin)
            assert within is None or isinstance(within, Box)
            rows = np.ones_like(image, scale.dtype)
            outer = restated(function.function, rows, image)
            return Composite(outer, weighted(function.operator, scale.shape, rows, scale), within)
    return Restated(function, scale, origin)


class Restated(Function):
    """function(scale·z + origin), for a separable function or a scale of 1."""

    def __init__(self, function: Function, scale: Array, origin: Array | float = 0.0) -> None:
        self.inner, self._scale, self._origin = function, scale, origin
        self._squares = np.square(scale, dtype=np.float64)
        self._even = bool((scale == 1).all())

    def __call__(self, x: ArrayLike) -> float:
        return self.inner(self._outward(np.asarray(x)))

    def gradient(self, x: Array) -> Array:
        return np.asarray(self._scale * self.inner.gradient(self._outward(x)), x.dtype)

    def prox(self, v: ArrayLike, step: float) -> Array:
        return self.prox_and_value(np.asarray(v), step)[0]

    def prox_and_value(self, v: Array, step: float) -> tuple[Array, float]:
        if self._even:
            x, value = self.inner.prox_and_value(self._outward(v), step)
        else:
            x = self.inner._prox_each(self._outward(v), step * self._squares)
            value = float(self.inner(x))
        return np.asarray((x - self._origin) / self._scale, v.dtype), value

    def _prox_each(self, v: Array, steps: Array) -> Array:
        x = self.inner._prox_each(self._outward(v), steps * self._squares)
        return np.asarray((x - self._origin) / self._scale, v.dtype)

    @property
    def _separable(self) -> bool:
        return is_separable(self.inner)

    @property
    def _opaque(self) -> bool:
        return self.inner._opaque

    @property
    def traits(self) -> Traits:
        own, least, most = self.inner.traits, self._squares.min(), self._squares.max()
        smoothness = own.smoothness * most if has_gradient(self.inner) or self._even else math.inf
        return dataclasses.replace(
            own, strong_convexity=float(own.strong_convexity * least), smoothness=float(smoothness)
        )

    def _barrier(self, x: Array) -> Array | None:
        return self.inner._barrier(self._outward(x))

    def _outward(self, z: Array) -> Array:
        return np.asarray(self._scale * z + self._origin)

    def __repr__(self) -> str:
        return repr(self.inner)
