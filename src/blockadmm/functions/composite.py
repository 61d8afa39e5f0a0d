"""A convex function of an operator's image, on a convex set: the blocks of Jia, Guo and Cai."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from blockadmm._base import checks
from blockadmm._base.arrays import Array, Shape, epsilon, norm
from blockadmm.functions.base import Function, Traits, as_function, has_gradient
from blockadmm.functions.sets import Box, Indicator
from blockadmm.linalg.momentum import accelerate
from blockadmm.operators.matrix import as_operator, image_shape


class InexactProx(NamedTuple):
    """A prox, its value, its dual variable, and the error in the subgradient that it implies."""

    x: Array
    value: float
    dual: Array
    error: float


class Composite(Function):
    """function(operator·x), for x in the set `within`. The function and the set must be convex.

    `Composite(L1(1), Differences(n))` is the total variation. The prox is an inner iteration.
    """

    def __init__(
        self, function: Any, operator: Any = None, within: Indicator | None = None
    ) -> None:
        self.function, self.operator = as_function(function), as_operator(operator)
        if not (within is None or isinstance(within, Indicator)):
            raise TypeError(f"within must be a set such as Box or Simplex, not {within!r}")
        self.within = within
        for part in (self.function, self.domain):
            if not part.traits.convex:
                raise ValueError(
                    f"Composite needs convex parts, and {part!r} is not known to be convex."
                    " Give it a block of its own, tied to x by the constraint."
                )

    @property
    def domain(self) -> Indicator:
        """The set, or the whole space."""
        return Box() if self.within is None else self.within

    def __call__(self, x: ArrayLike) -> float:
        x = checks.floats("x", x)
        return self.function(self.operator(x)) + self.domain(x)

    def gradient(self, x: Array) -> Array:
        return np.asarray(self.operator.adjoint(self.function.gradient(self.operator(x))), x.dtype)

    def prox(self, v: ArrayLike, step: float) -> Array:
        return self.refine(checks.floats("v", v), checks.positive("step", step), None, 0.0).x

    def refine(self, v: Array, step: float, dual: Array | None, gain: float) -> InexactProx:
        """Improve the dual variable of the prox by the factor `gain`, by gradient ascent."""
        operator, project = self.operator, self.domain.project
        size = math.sqrt(operator.spectrum.upper) or 1.0
        rate, unit = 1 / (step * size**2), 2 * epsilon(v.dtype)
        latest: list[Array] = []

        def ascend(old: Array) -> tuple[Array, float]:
            x = project(v - step * operator.adjoint(old))
            shifted = operator(x) + old / rate
            image = self.function.prox(shifted.copy(), 1 / rate)
            latest[:] = x, image, rate * (shifted - image)
            return latest[2], unit * rate * (norm(shifted) + size * norm(v))

        start = np.zeros_like(operator(v)) if dual is None else dual
        remaining = accelerate(ascend, start, gain)
        x, image, dual = latest
        return InexactProx(np.asarray(x, v.dtype), self.function(image), dual, size * remaining)

    @property
    def traits(self) -> Traits:
        own, domain = self.function.traits, self.domain.traits
        lower, upper, _ = self.operator.spectrum
        smooth = self.within is None and has_gradient(self.function)
        return Traits(
            convex=True,
            strong_convexity=own.strong_convexity * lower,
            smoothness=own.smoothness * upper if smooth else math.inf,
            quadratic=own.quadratic and self.within is None,
            coercive=domain.coercive or (own.coercive and lower > 0),
            lower_bound=own.lower_bound,
            tame=own.tame and domain.tame,
        )

    @property
    def shape(self) -> Shape | None:
        output = self.function.shape or self.operator.output_shape
        return None if output is None else self.operator.input_shape(output)

    def _refresh(self) -> None:
        self.function._refresh()
        self.operator._refresh()

    def check_shape(self, shape: Shape) -> None:
        self.function.check_shape(image_shape(self.operator, shape))
        self.domain.check_shape(shape)
