"""Fitting each block's step in `ProjectedADMM` to its function.

The best curvature for a prox is how far the subgradient has to travel, over how far the block
has to. What both travelled lately is the estimate. The pauses grow geometrically and then end, so
the run finishes on fixed steps.
"""

import math
from collections.abc import Mapping

import numpy as np

from blockadmm._base.arrays import Array, norm
from blockadmm._base.saved import Stateful
from blockadmm.engine.verdict.residuals import Update
from blockadmm.problem import Problem

_FIRST_PAUSE, _PAUSE_SHARE, _LAST_ITERATION = 5, 0.3, 100_000
# The largest change at one time, and the largest distance of a block from the middle of all.
_LIMIT, _SPREAD = 10.0, 1e4
# A block that hardly moved has no say, and follows the others.
_PRIOR = 0.02


class Rescaler(Stateful):
    """Called after each iteration; now and then it returns a new metric."""

    SAVED = {"count": "_count", "due": "_due", "anchor": "_anchor"}

    def __init__(self, problem: Problem) -> None:
        self._units = np.array([block.size**2 for block in problem.blocks])
        self._count, self._due = 0, 1.0
        self._anchor: list[tuple[Array, Array]] = []

    def __call__(
        self, updates: Mapping[str, Update], metric: Mapping[str, float], penalty: float
    ) -> dict[str, float] | None:
        self._count += 1
        if not self._due <= self._count <= _LAST_ITERATION:
            return None
        self._due = self._count + max(_FIRST_PAUSE, _PAUSE_SHARE * self._count)
        anchor, self._anchor = self._anchor, [updates[name][:2] for name in metric]
        if not anchor:
            return None
        old = np.array(list(metric.values()))
        pairs = list(zip(self._anchor, anchor, strict=True))
        primal = np.array([norm(a[0] - b[0]) for a, b in pairs]) ** 2 * (penalty * old)
        dual = np.array([norm(a[1] - b[1]) for a, b in pairs]) ** 2 / (penalty * old)
        total = primal.sum() + dual.sum()
        if not 0 < total < math.inf:
            return None
        primal, dual = (a + _PRIOR * a.mean() + 1e-12 * total for a in (primal, dual))
        relative = old / self._units * np.clip(np.sqrt(dual / primal), 1 / _LIMIT, _LIMIT)
        middle = math.sqrt(relative.min() * relative.max())
        new = np.clip(relative, middle / _SPREAD, middle * _SPREAD) * self._units
        # A small change is not worth a new factorisation.
        if np.abs(np.log(new / old)).max() < math.log(1.4):
            return None
        return dict(zip(metric, new.tolist(), strict=True))
