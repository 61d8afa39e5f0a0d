"""Quadratic functions. The engine recognises them, and takes their steps by a linear solve."""

import functools
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from blockadmm._base import checks
from blockadmm._base.arrays import Array, Shape, inner
from blockadmm.functions.base import Function, Traits, require_broadcast
from blockadmm.operators.basic import Identity, Mask
from blockadmm.operators.composition import Adjoint
from blockadmm.operators.explicit import entry_weights
from blockadmm.operators.matrix import as_operator, image_shape
from blockadmm.operators.normal import NormalEquations


class LeastSquares(Function):
    """(weight/2)·‖operator·x − target‖²."""

    def __init__(self, operator: Any, target: ArrayLike = 0.0, weight: float = 1.0) -> None:
        self.operator = as_operator(operator)
        self.target = checks.finite_numbers("target", target)
        self.weight = checks.nonnegative("weight", weight)

    def __call__(self, x: ArrayLike) -> float:
        misfit = self._misfit(checks.numbers("x", x))
        return 0.5 * self.weight * inner(misfit, misfit)

    def gradient(self, x: Array) -> Array:
        return self.value_and_gradient(x)[1]

    def value_and_gradient(self, x: Array) -> tuple[float, Array]:
        """Both, for one product with the operator and one with its adjoint."""
        misfit = self._misfit(x)
        gradient = np.asarray(self.weight * self.operator.adjoint(misfit), x.dtype)
        return 0.5 * self.weight * inner(misfit, misfit), gradient

    def prox(self, v: ArrayLike, step: float) -> Array:
        v, weights = checks.numbers("v", v), (self.weight, 1 / checks.positive("step", step))
        if self.wide:
            move = self.operator.adjoint(self._system.solve(weights, self.weight * self._misfit(v)))
        else:
            move = self._system.solve(weights, self.gradient(v))
        return np.asarray(v - move, v.dtype)

    @property
    def _separable(self) -> bool:
        return entry_weights(self.operator) is not None

    def _prox_each(self, v: Array, steps: Array) -> Array:
        own = np.asarray(entry_weights(self.operator))
        pull = steps * self.weight * own
        return np.asarray((v + pull.conj() * self.target) / (1 + pull.conj() * own), v.dtype)

    @property
    def wide(self) -> bool:
        """Whether the prox is solved for the misfit.

        Solved for x, a long step would magnify the gradient's rounding in the null space.
        """
        spectrum = self.operator.spectrum
        return spectrum.lower == 0 < spectrum.row_lower and self.operator.explicit() is not None

    @property
    def traits(self) -> Traits:
        lower, upper, _ = self.operator.spectrum
        return Traits(
            convex=True,
            strong_convexity=self.weight * lower,
            smoothness=self.weight * upper,
            quadratic=True,
            lower_bound=0.0,
        )

    @property
    def shape(self) -> Shape | None:
        output = self.target.shape or self.operator.output_shape
        return None if output is None else self.operator.input_shape(output)

    def check_shape(self, shape: Shape) -> None:
        require_broadcast("target", self.target, image_shape(self.operator, shape))

    @functools.cached_property
    def _system(self) -> NormalEquations:
        self._factorised = self.operator.explicit()
        return NormalEquations([Adjoint(self.operator) if self.wide else self.operator, Identity()])

    def _refresh(self) -> None:
        self.operator._refresh()
        # Only the factorisation of a matrix is worth keeping.
        if "_system" in vars(self) and (
            self._factorised is None or self._factorised is not self.operator.explicit()
        ):
            del self._system

    def _misfit(self, x: Array) -> Array:
        return np.asarray(self.operator(x) - self.target)

    def __getstate__(self) -> dict[str, Any]:
        # A factorisation cannot be pickled, and is quickly made again.
        return {name: value for name, value in vars(self).items() if name != "_system"}


class MaskedLeastSquares(LeastSquares):
    """(weight/2)·Σ(x − target)² over the entries where `mask` is True and `target` is not NaN."""

    def __init__(self, target: Any, mask: ArrayLike | None = None, weight: float = 1.0) -> None:
        values = checks.numbers("target", target)
        seen = ~(np.isnan(values) | np.ma.getmaskarray(target))
        if mask is not None:
            seen &= checks.flags("mask", mask, values.shape)
        super().__init__(Mask(seen), np.where(seen, values, 0), weight)


class SquaredNorm(LeastSquares):
    """(weight/2)·‖x − center‖²."""

    def __init__(self, weight: float = 1.0, center: ArrayLike = 0.0) -> None:
        self.center = checks.finite_numbers("center", center)
        super().__init__(None, self.center, weight)

    def prox(self, v: ArrayLike, step: float) -> Array:
        v, pull = checks.numbers("v", v), checks.positive("step", step) * self.weight
        return np.asarray((v + pull * self.center) / (1 + pull), v.dtype)

    def check_shape(self, shape: Shape) -> None:
        require_broadcast("center", self.center, shape)

    def __repr__(self) -> str:
        center = ", center=…" if self.center.any() else ""
        return f"SquaredNorm(weight={self.weight:g}{center})"


class Zero(SquaredNorm):
    """The function 0: a block that only the constraint holds."""

    def __init__(self) -> None:
        super().__init__(0.0)

    def __repr__(self) -> str:
        return "Zero()"
