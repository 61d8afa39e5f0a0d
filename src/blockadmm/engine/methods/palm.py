"""PALM, of Bolte, Sabach and Teboulle, on a problem whose constraint gives one smooth block."""

import math
from dataclasses import dataclass

import numpy as np

from blockadmm._base import checks
from blockadmm._base.arrays import Array
from blockadmm.engine.methods.general import GeneralStepper, Point
from blockadmm.engine.state import Iterate
from blockadmm.engine.steps.block import UnsolvableStepError
from blockadmm.engine.steps.prox import plain_proxes
from blockadmm.engine.steps.smooth import Smooth
from blockadmm.engine.verdict.residuals import Update
from blockadmm.functions.base import has_gradient
from blockadmm.problem import Block, Problem


@dataclass(frozen=True)
class PALM:
    """Proximal alternating linearised minimisation: one proximal gradient step on each block.

    A constraint is first solved for a smooth block whose operator is a number. Each step is
    `step_share` of the longest one that is safe.
    """

    step_share: float = 0.99

    def __post_init__(self) -> None:
        if checks.positive("step_share", self.step_share) >= 1:
            raise ValueError(f"step_share must be under 1, not {self.step_share:g}")


class PALMStepper(GeneralStepper):
    """Runs `PALM`. The eliminated block keeps the constraint exact, and its gradient gives λ."""

    SAVED = {**GeneralStepper.SAVED, "cores": "_proxes", "exact": "_exact"}

    def __init__(self, problem: Problem, method: PALM, start: Iterate) -> None:
        self._slack, self._proxes = _eliminated(problem), plain_proxes(problem)
        self._parts = [
            (
                Smooth(problem, block, None),
                (self._smoothness(problem, block) or 1.0) / method.step_share,
            )
            for block in problem.blocks
            if block is not self._slack
        ]
        self._tied = [b.name for b in problem.blocks if b.constrained and b is not self._slack]
        super().__init__(problem, start)
        self._exact = False

    def sweep(self, point: Point, penalty: float) -> tuple[Point, dict[str, Update]]:
        blocks, images, multiplier = dict(point.blocks), dict(point.images), point.multiplier
        updates: dict[str, Update] = {}
        # The residual without the eliminated block.
        rest = self.residual({name: images[name] for name in self._tied})
        if not self._exact:
            multiplier = self._settled(blocks, images, rest, updates)
        for smooth, curvature in self._parts:
            name, old = smooth.name, blocks[smooth.name]
            slope = smooth.slope(blocks, -multiplier)
            updates[name] = self._proxes[name](old - slope / curvature, curvature, old)
            blocks[name] = updates[name].x
            if name in images:
                image = self.image(name, blocks[name])
                rest, images[name] = rest + (image - images[name]), image
            multiplier = self._settled(blocks, images, rest, updates)
        if (slack := self._slack) is not None:
            updates[slack.name] = updates[slack.name]._replace(
                value=slack.function(blocks[slack.name])
            )
        self._exact = bool(self._parts)
        return Point(blocks, images, self.residual(images), multiplier), updates

    def _settled(
        self,
        blocks: dict[str, Array],
        images: dict[str, Array],
        rest: Array,
        updates: dict[str, Update],
    ) -> Array:
        """Solve the constraint for the eliminated block, in place. Returns the multiplier."""
        if (slack := self._slack) is None:
            return np.zeros_like(self.problem.rhs)
        name, square, tie = slack.name, slack.size**2, self.problem.coupling
        images[name] = np.asarray(-rest)
        blocks[name] = x = np.asarray(slack.operator.adjoint(images[name]) / square, self.dtype)
        pull = gradient = slack.function.gradient(x)
        updates[name] = Update(x, gradient, math.nan, 0.0)
        if tie is not None and tie.involves(name):
            pull = gradient + tie.gradient(name, blocks)
        return self.image(name, pull / square)

    def _smoothness(self, problem: Problem, block: Block) -> float:
        """Of the smooth terms as a function of this block, with the eliminated one following it."""
        own = problem.tie_smoothness(block.name, block.name)
        if (slack := self._slack) is None or not block.constrained:
            return own
        gain = block.size / slack.size
        through = slack.function.traits.smoothness + problem.tie_smoothness(slack.name, slack.name)
        return own + 2 * gain * problem.tie_smoothness(block.name, slack.name) + gain**2 * through


def _eliminated(problem: Problem) -> Block | None:
    if not any(block.constrained for block in problem.blocks):
        return None
    for block in reversed(problem.blocks):
        spectrum = block.operator.spectrum
        if has_gradient(block.function) and spectrum.uniform and spectrum.row_lower > 0:
            return block
    raise UnsolvableStepError(
        "PALM cannot keep a constraint unless it can solve it for a smooth block whose operator is"
        " a number. Use ADMM, or leave the method to `solve`."
    )
