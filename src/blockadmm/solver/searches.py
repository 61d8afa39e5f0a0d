"""The two convex problems whose answers show that another has no solution. Both always have one."""

import threading
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from blockadmm._base.arrays import Array, inner, widened
from blockadmm.engine.methods import ProjectedADMM, stepper_for
from blockadmm.engine.scaling.units import Conditioned, Units
from blockadmm.engine.verdict.certificates import is_unrestricted, nearest_in_hull
from blockadmm.engine.verdict.residuals import column_shares
from blockadmm.engine.verdict.sizes import own_scale
from blockadmm.functions.base import Function, Traits, is_built_in, is_separable
from blockadmm.functions.by_entry import InseparableError, coarsened, prox_by_entry
from blockadmm.functions.quadratic import LeastSquares, SquaredNorm
from blockadmm.functions.sets import Box
from blockadmm.functions.tilted import without_tilt
from blockadmm.operators.normal import NormalEquations
from blockadmm.operators.weighted import weighted
from blockadmm.problem import Block, Problem

# The iterations between two checks.
_STRIDE = 10
# From this far away a function looks like its recession function. A power of two rounds nothing.
_FAR = 2.0**100


class Search:
    """A run that goes on only as far as it is asked to. It ends when its residuals are rounding.

    `term` gives the function of a block, whose entries have these scales and whose operator has
    this size. The columns are levelled wherever a function allows that, or may.
    """

    def __init__(
        self,
        problem: Problem,
        term: Callable[[Block, Array, float], Function],
        rhs: Array,
        *more: Block,
    ) -> None:
        self._given, self._term, self._rhs, self._more = problem, term, rhs, more
        self._spent, self.ended = 0, False
        self._begin(hopeful=True)

    def _begin(self, *, hopeful: bool) -> None:
        given, blocks, self._scales = self._given, [], {}
        for block in given.blocks:
            scale, shares = np.ones(given.shapes[block.name]), column_shares(given, block)
            own = self._term(block, scale, 1.0)
            if shares is not None and (is_separable(own) or (hopeful and own._opaque)):
                scale = coarsened(1 / shares)
            operator = (
                weighted(block.operator, scale.shape, np.ones(self._rhs.shape), scale)
                if block.constrained
                else 0
            )
            size = Block("", own, operator).size
            blocks.append(
                Block(
                    block.name, self._term(block, scale, size), operator, shape=scale.shape or None
                )
            )
            self._scales[block.name] = scale
        problem = Problem([*blocks, *self._more], self._rhs)
        same, method = (
            Conditioned(problem, Units.unchanged()),
            ProjectedADMM(anderson=20, rescale=True),
        )
        try:
            self._stepper = stepper_for(problem, method, None, same)
            #: The size that the data give to the terms of the constraint.
            self.scale = own_scale(problem)
        except InseparableError:
            self._begin(hopeful=False)

    @property
    def multiplier(self) -> Array:
        """That of the latest iterate."""
        return np.asarray(self._stepper.current().multiplier)

    def more(self, budget: int) -> dict[str, Array] | None:
        """The blocks after a few more iterations, if the budget has room for those."""
        if self.ended or self._spent + _STRIDE > budget:
            return None
        self._spent += _STRIDE
        try:
            for _ in range(_STRIDE):
                (last,) = self._stepper.advance(1.0, 1, threading.Event())
            self.ended = not last.error > 1e-15
        except InseparableError:
            self._begin(hopeful=False)
        found = self._stepper.current()
        return {name: np.asarray(scale * found[name]) for name, scale in self._scales.items()}


def least_violation(problem: Problem) -> Search:
    """Minimise ½‖e‖² subject to Σ A·x + e = rhs, with each block in its domain."""
    slack = Block("".join(problem.names) + "'", SquaredNorm())
    rhs = widened(problem.rhs)
    return Search(problem, lambda block, scale, _: _Domain(block.function, scale), rhs, slack)


def steepest_ray(problem: Problem) -> Search:
    """Minimise Σ f∞(d) + ½‖A‖²‖d‖² subject to Σ A·d = 0. A coupling's blocks stay put."""

    def term(block: Block, scale: Array, size: float) -> Function:
        held = problem.coupling is not None and problem.coupling.involves(block.name)
        return Box(0, 0) if held else _Recession(block.function, scale, size**2)

    return Search(problem, term, widened(np.zeros_like(problem.rhs)))


class _Domain(Function):
    """0 where scale·z is in a function's domain. Only the prox is exact."""

    traits = Traits(convex=True, lower_bound=0.0)

    def __init__(self, function: Function, scale: Array) -> None:
        self._function, self._scale = function, scale

    def __call__(self, x: ArrayLike) -> float:
        return 0.0

    def prox(self, v: ArrayLike, step: Any) -> Array:
        x = nearest_in_hull(self._function, point := np.asarray(self._scale * v))
        if self._opaque and (self._scale != 1).any():
            # The nearest point is the same in the scaled norm if that normal leads back to it.
            again = nearest_in_hull(self._function, np.asarray(x + (point - x) / self._scale**2))
            if not np.allclose(again, x, rtol=1e-12, atol=1e-20):
                raise InseparableError
        return np.asarray(x / self._scale)

    def _prox_each(self, v: Array, steps: Array) -> Array:
        return self.prox(v, steps)

    @property
    def _separable(self) -> bool:
        own = self._function
        return is_separable(own) or is_unrestricted(own) or not own.traits.convex

    @property
    def _opaque(self) -> bool:
        return self._function._opaque and not self._separable


class _Recession(Function):
    """f∞(scale·d) + (weight/2)‖d‖², where f∞(d) is the limit of f(t·d)/t, as a prox."""

    def __init__(self, function: Function, scale: Array, weight: float) -> None:
        self._function, self._scale, self._weight = function, scale, weight
        self._flat, self._slope = None, np.zeros(())
        own, added = without_tilt(function)
        if is_built_in(own) and isinstance(own, LeastSquares) and not (self._separable or added):
            self._flat = own.operator, NormalEquations([own.operator])
            if not function.traits.bounded_below:
                self._slope = function.gradient(
                    np.zeros(scale.shape, complex if function._complex else float)
                )

    def __call__(self, x: ArrayLike) -> float:
        return self._weight / 2 * inner(np.asarray(x), np.asarray(x))

    def prox(self, v: ArrayLike, step: Any) -> Array:
        share = 1 / (1 + step * self._weight)
        near = np.asarray(share * np.asarray(v))
        if self._flat is not None:
            # So long a step is beyond a linear solve. The limit is the operator's null space.
            operator, system = self._flat
            if operator.spectrum.lower > 0:
                return np.zeros_like(near)
            near = near - share * step * self._slope
            return np.asarray(near - system.solve((1.0,), operator.adjoint(operator(near))))
        reach = _FAR * self._scale
        x = prox_by_entry(
            self._function, np.asarray(reach * near), np.asarray(reach * self._scale * share * step)
        )
        # What stays near the data is no part of a ray.
        return np.asarray(x / reach * (np.abs(x) > _FAR**0.5))

    def _prox_each(self, v: Array, steps: Array) -> Array:
        return self.prox(v, steps)

    @property
    def _separable(self) -> bool:
        return is_separable(self._function)

    @property
    def _opaque(self) -> bool:
        return self._function._opaque

    @property
    def traits(self) -> Traits:
        return Traits(strong_convexity=self._weight)
