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
from blockadmm.linalg.momentum import accelerate

# The other blocks move next, so more accuracy or more steps than these are wasted.
_GAIN, _MOST_STEPS = 0.01, 30
# The curvature in use, over the largest that was seen.
_MARGIN = 1.1


@dataclass(frozen=True)
class LocalCurvature(Distance):
    """What the default method takes in place of `Linearized` here. No theorem covers it."""


class DescentStep(Stateful):
    """Accelerated proximal gradient steps. If they do not descend, one step by the bound."""

    SAVED = {"core": "_prox"}

    def __init__(self, smooth: Smooth, prox: Prox) -> None:
        self._smooth, self._prox = smooth, prox

    def __call__(self, blocks: Mapping[str, Array], force: Array, penalty: float) -> Update:
        smooth, old = self._smooth, blocks[self._smooth.name]
        slope, bound = smooth.slope(blocks, force), smooth.curvature(penalty)
        gradient, safe = (
            smooth.gradient(blocks, slope, penalty),
            self._prox(old - slope / bound, bound, old),
        )
        # A shorter move than this would measure the rounding of the gradient.
        shortest = epsilon(old.dtype) ** 0.5 * norm(old)
        if not (length := norm(safe.x - old)) > 0:
            return safe
        probe = (safe.x - old) * max(shortest / length, 1)
        curvature = max(_MARGIN * norm(gradient(old + probe) - slope) / norm(probe), 1e-12 * bound)
        seen, latest = (old, slope), safe

        def descend(x: Array) -> tuple[Array, float]:
            nonlocal curvature, seen, latest
            own = slope if x is old else gradient(x)
            if (apart := norm(x - seen[0])) > 1e-3 * shortest:
                curvature = max(curvature, _MARGIN * norm(own - seen[1]) / apart)
            seen, latest = (x, own), self._prox(x - own / curvature, curvature, old)
            return latest.x, 8 * latest.rounding / curvature

        accelerate(descend, old, _GAIN, _MOST_STEPS)
        # Simpson's rule on the slopes: a difference of the coupling's values would be rounding.
        slopes = gradient(safe.x) + 4 * gradient((safe.x + latest.x) / 2) + gradient(latest.x)
        rise = inner(slopes, latest.x - safe.x) / 6 + latest.value - safe.value
        return latest if rise <= 8 * epsilon(old.dtype) * abs(safe.value) else safe
