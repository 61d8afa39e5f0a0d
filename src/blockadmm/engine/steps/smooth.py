"""The smooth part of a block's step: the augmented term, the coupling and a quadratic distance."""

from collections.abc import Callable, Mapping

import numpy as np

from blockadmm._base.arrays import Array
from blockadmm.engine.steps.bregman import Quadratic
from blockadmm.functions.quadratic import LeastSquares
from blockadmm.operators.base import Operator
from blockadmm.operators.composition import Composition
from blockadmm.operators.matrix import image_shape
from blockadmm.operators.normal import NormalEquations, Weights
from blockadmm.problem import Block, LinearCoupling, Problem


class Smooth:
    """Its Hessian is M = Σ w_j·K_jᵀK_j, plus a `rest` of that smoothness if H is not quadratic."""

    def __init__(self, problem: Problem, block: Block, distance: Quadratic | None) -> None:
        self.name, self._block, self._dtype = block.name, block, problem.dtype
        tie = problem.coupling
        self._coupling = tie = tie if tie is not None and tie.involves(block.name) else None
        self.convex = tie is None or tie.traits.convex
        self.operators: list[Operator] = [block.operator]
        # Each weight is a constant plus a multiple of the penalty.
        self._terms, self.rest = [(0.0, 1.0)], 0.0
        if isinstance(tie, LinearCoupling) and isinstance(loss := tie.function, LeastSquares):
            self.operators.append(Composition(loss.operator, tie.operators[block.name]))
            self._terms.append((loss.weight, 0.0))
        else:
            self.rest = problem.tie_smoothness(block.name, block.name)
        if distance is not None:
            try:
                image_shape(distance.root, problem.shapes[block.name])
            except ValueError as error:
                raise ValueError(f"the distance of {block.name!r} does not fit: {error}") from None
            self.operators.append(distance.root)
            self._terms.append((distance.weight, distance.per_penalty))
        self.system = NormalEquations(self.operators)
        self._known = (0.0, 0.0)

    def weights(self, penalty: float) -> Weights:
        """The weight of each operator's Gram matrix in M."""
        return tuple(constant + share * penalty for constant, share in self._terms)

    def curvature(self, penalty: float) -> float:
        """A Lipschitz constant of the gradient."""
        if self._known[0] != penalty:
            self._known = penalty, self.system.bounds(self.weights(penalty))[1] + self.rest
        return self._known[1]

    def slope(self, blocks: Mapping[str, Array], force: Array) -> Array:
        """The gradient at the old value x₀, given force = βr − λ."""
        if self._block.constrained:
            slope = self._block.operator.adjoint(force)
        else:
            slope = np.zeros_like(blocks[self.name])
        if self._coupling is not None:
            slope = slope + self._coupling.gradient(self.name, blocks)
        return np.asarray(slope, self._dtype)

    def gradient(
        self, blocks: Mapping[str, Array], slope: Array, penalty: float
    ) -> Callable[[Array], Array]:
        """The gradient as a function of x."""
        name, weights, coupling = self.name, self.weights(penalty), self._coupling
        if coupling is None or not self.rest:
            return lambda x: slope + self.system.apply(weights, x - blocks[name])
        base = slope - coupling.gradient(name, blocks)
        return lambda x: (
            base
            + self.system.apply(weights, x - blocks[name])
            + coupling.gradient(name, {**blocks, name: x})
        )
