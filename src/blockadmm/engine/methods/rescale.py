"""Fitting the steps of `ProjectedADMM` to the functions.

The best curvature for a prox is how far the subgradient has to travel, over how far the block
has to. What both travelled lately is the estimate. A run that lasts gets one for each entry of its
separable functions: entries at a kink or a bound stiffen and the others loosen, as in an
active-set method. The pauses grow geometrically and then end, so the run finishes on fixed steps.
"""

import functools
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from blockadmm._base.arrays import Array, epsilon, is_double, squared
from blockadmm._base.saved import Stateful
from blockadmm.engine.methods.projection import Metric, takes_entries
from blockadmm.engine.verdict.residuals import Update, column_shares
from blockadmm.functions.base import is_separable
from blockadmm.functions.by_entry import coarsened
from blockadmm.problem import Block, Problem

_FIRST_PAUSE, _PAUSE_SHARE, _LAST_ITERATION = 5, 0.3, 100_000
# The largest change at one time, and the largest distance of a block from the middle of all.
_LIMIT, _SPREAD = 10.0, 1e4
# The largest distance of that middle from where it began.
_REACH = 1e8
# A block that hardly moved has no say, and follows the others. An entry hardly needs to move.
_PRIOR, _ENTRY_PRIOR = 0.02, 1e-6
# Most runs end before entries get steps of their own, which cost a dearer factorisation.
_FIRST_BY_ENTRY = 60


class Rescaler(Stateful):
    """Called now and then, it may return a new metric."""

    SAVED = {
        "count": "_count",
        "due": "_due",
        "anchor": "_anchor",
        "whole": "_whole",
        "levels": "_levels",
    }

    def __init__(self, problem: Problem) -> None:
        self._problem, self._units = problem, np.array([b.size**2 for b in problem.blocks])
        self._count, self._due, self._noise = 0, 1.0, 100 * epsilon(problem.dtype)
        self._shares: dict[str, Array | None] = {}
        self._anchor: list[tuple[Array, Array]] = []
        #: The blocks that proved to need one step, and the step that each block would have.
        self._whole: list[str] = []
        self._levels: dict[str, float] = {}

    def whole(self, metric: Metric, name: str) -> Metric:
        """The metric in which this block has one step again, from now on."""
        self._whole = [*self._whole, name]
        return {**metric, name: self._levels[name]}

    def is_due(self) -> bool:
        """Count an iteration, and say whether to call now."""
        self._count += 1
        return self._due <= self._count <= _LAST_ITERATION

    def __call__(
        self, updates: Mapping[str, Update], metric: Metric, penalty: float, price: float
    ) -> Metric | None:
        """`price` is the norm of the multiplier."""
        self._due = self._count + max(_FIRST_PAUSE, _PAUSE_SHARE * self._count)
        anchor, self._anchor = self._anchor, [updates[name][:2] for name in metric]
        if not anchor:
            return None
        moved, turned = [], []
        for block, now, then in zip(self._problem.blocks, self._anchor, anchor, strict=True):
            # Under a small curvature the multiplier's rounding alone moves a block, which must
            # not be a reason to lower it further. The same holds the other way round.
            own, unit = penalty * metric[block.name], self._noise**2 / np.size(now[0])
            pull = unit * np.square(price * block.size) * self._squares(block)
            moved.append((squared(now[0] - then[0]) + squared(self._noise * now[0])) * own)
            turned.append((squared(now[1] - then[1]) + pull) / own)
        primal, dual = (np.array([np.sum(part) for part in side]) for side in (moved, turned))
        total = primal.sum() + dual.sum()
        if not 0 < total < math.inf:
            return None
        evidence = np.minimum(primal, dual)
        primal, dual = (a + _PRIOR * a.mean() + 1e-12 * total for a in (primal, dual))
        old = np.array([self._levels[n] if np.ndim(own) else own for n, own in metric.items()])
        relative = old / self._units * _factor(dual, primal)
        # A free block would pull the middle down without end, and the others with it.
        surest, near = relative[np.argmax(evidence)], math.sqrt(_SPREAD)
        middle = np.clip(math.sqrt(relative.min() * relative.max()), surest / near, surest * near)
        middle = min(max(float(middle), 1 / _REACH), _REACH)
        levels = np.clip(relative, middle / _SPREAD, middle * _SPREAD) * self._units
        self._levels = dict(zip(metric, levels.tolist(), strict=True))
        new: dict[str, Any] = dict(self._levels)
        for block, here, there in zip(self._problem.blocks, moved, turned, strict=True):
            if self._count >= _FIRST_BY_ENTRY and here.size > 1 and self._takes_entries(block):
                prior = _ENTRY_PRIOR * total / here.size
                factors = _factor(there + prior, here + prior)
                new[block.name] = self._by_entry(block, metric[block.name], factors, middle)
        # A small change is not worth a new factorisation.
        change = max(np.abs(np.log(new[name] / own)).max() for name, own in metric.items())
        return None if change < math.log(1.4) else new

    def _takes_entries(self, block: Block) -> bool:
        function = block.function
        worth_a_try = function._opaque and function.traits.convex and block.name not in self._whole
        return (is_separable(function) or worth_a_try) and self._factorisable

    @functools.cached_property
    def _factorisable(self) -> bool:
        return self._problem.coupling is None and takes_entries(self._problem)

    def _squares(self, block: Block) -> Any:
        if block.name not in self._shares:
            self._shares[block.name] = column_shares(self._problem, block)
        return 1.0 if (shares := self._shares[block.name]) is None else shares**2

    def _by_entry(self, block: Block, old: Any, factors: Array, middle: float) -> Array:
        squares = self._squares(block)
        unit = middle * block.size**2 * squares
        # Rounding in a subgradient grows with the curvature.
        spread = _SPREAD if is_double(self._problem.dtype) else 30.0
        new = np.clip(
            factors * (old if np.ndim(old) else old * squares), unit / spread, unit * spread
        )
        return np.asarray(new) if is_separable(block.function) else coarsened(new)


def _factor(dual: Array, primal: Array) -> Array:
    return np.asarray(np.clip(np.sqrt(dual / primal), 1 / _LIMIT, _LIMIT))
