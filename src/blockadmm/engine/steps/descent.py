"""A block's step under a nonconvex coupling, by the curvature that the coupling has here.

A bound that holds everywhere is, for a product of blocks, far above the curvature at any iterate.
"""

from collections.abc import Mapping
from dataclasses import dataclass

from blockadmm._base.arrays import Array, epsilon, inner, norm
from blockadmm._base.saved import Stateful
from blockadmm.engine.steps.bregman import Distance
from blockadmm.engine.steps.prox import Prox
from blockadmm.engine.steps.smooth import Smooth
from blockadmm.engine.verdict.residuals import Update
from blockadmm.functions.base import Function
from blockadmm.linalg.momentum import accelerate

# The other blocks move next, so more accuracy or more steps than these are wasted.
_GAIN, _MOST_STEPS = 0.01, 30
# The curvature in use, over the largest that was seen.
_MARGIN = 1.1


@dataclass(frozen=True)
class LocalCurvature(Distance):
    """What the default method takes in place of `Linearized` here. No theorem covers it."""


class DescentStep(Stateful):
    """Accelerated proximal gradient steps. If they do not descend, one shorter step."""

    SAVED = {"core": "_prox"}

    def __init__(self, smooth: Smooth, prox: Prox, function: Function) -> None:
        self._smooth, self._prox, self._function = smooth, prox, function

    def __call__(self, blocks: Mapping[str, Array], force: Array, penalty: float) -> Update:
        smooth, old = self._smooth, blocks[self._smooth.name]
        slope, bound = smooth.slope(blocks, force), smooth.curvature(penalty)
        gradient = smooth.gradient(blocks, slope, penalty)
        # A shorter move than this would measure the rounding of the gradient.
        if not (shortest := epsilon(old.dtype) ** 0.5 * norm(old)) or not slope.any():
            return self._prox(old - slope / bound, bound, old)
        bend = norm(gradient(old - shortest / norm(slope) * slope) - slope) / shortest
        # Where it is flat, a step goes no farther than a few times the block's own size.
        curvature = max(_MARGIN * bend, 0.1 * norm(slope) / norm(old))
        seen, latest = (old, slope), Update(old, slope, 0.0, 0.0)

        def descend(x: Array) -> tuple[Array, float]:
            nonlocal curvature, seen, latest
            own = slope if x is old else gradient(x)
            if (apart := norm(x - seen[0])) > 1e-3 * shortest:
                curvature = max(curvature, _MARGIN * norm(own - seen[1]) / apart)
            seen, latest = (x, own), self._prox(x - own / curvature, curvature, old)
            return latest.x, 8 * latest.rounding / curvature

        accelerate(descend, old, _GAIN, _MOST_STEPS)
        before = self._function(old)
        while curvature < bound:
            # Simpson's rule on the slopes: a difference of the coupling's values would be rounding.
            slopes = slope + 4 * gradient((old + latest.x) / 2) + gradient(latest.x)
            rise = inner(slopes, latest.x - old) / 6 + latest.value - before
            if not rise > 8 * epsilon(old.dtype) * abs(before) + latest.rounding * norm(
                latest.x - old
            ):
                break
            curvature *= 4
            latest = self._prox(old - slope / curvature, curvature, old)
        return latest
