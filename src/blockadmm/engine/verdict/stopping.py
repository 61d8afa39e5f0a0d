"""The stopping rules of the papers, for `solve(stop=...)`.

They judge the length of a step, which is also small when the iterates freeze far from a solution.
So they end a run as `stopped`, never as `converged`.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from blockadmm._base import checks
from blockadmm._base.arrays import Array, norm
from blockadmm.engine.state import State


def pairs_of(state: State, names: Iterable[str]) -> list[tuple[Array, Array]]:
    """The present and the previous value of each of these blocks."""
    previous = state.previous
    return [(state[name], previous[name]) for name in names]


def _summed_change(pairs: list[tuple[Array, Array]]) -> float:
    return sum(norm(new - old) for new, old in pairs) / (sum(norm(new) for new, _ in pairs) + 1)


@dataclass(frozen=True)
class _Rule:
    tol: float

    def __post_init__(self) -> None:
        checks.positive("tol", self.tol)


@dataclass(frozen=True)
class RelativeChange(_Rule):
    """‖Δ(all blocks)‖/(‖all blocks before‖ + 1) ≤ tol: the rule of Liu, and of Wang, Cao and Xu."""

    def __call__(self, state: State) -> bool:
        return self.change(state) <= self.tol

    @staticmethod
    def change(state: State) -> float:
        """The left-hand side, to record in a history."""
        pairs = pairs_of(state, state.blocks)
        moved = math.hypot(*(norm(new - old) for new, old in pairs))
        return moved / (math.hypot(*(norm(old) for _, old in pairs)) + 1)


@dataclass(frozen=True)
class SummedChange(_Rule):
    """Σ‖Δx‖/(Σ‖x‖ + 1) < tol over these blocks, or all: Yang, Pong and Chen's rule for PALM."""

    blocks: Sequence[str] | None = None

    def __call__(self, state: State) -> bool:
        return _summed_change(pairs_of(state, self.blocks or state.blocks)) < self.tol


@dataclass(frozen=True)
class TwoStageChange(_Rule):
    """The rule of Yang, Pong and Chen for ADMM.

    The summed change of `blocks` (by default the first and the last, their L and Z) is under
    `tol`, and that of the other blocks and the multiplier is under `second_tol`.
    """

    second_tol: float
    blocks: Sequence[str] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.positive("second_tol", self.second_tol)

    def __call__(self, state: State) -> bool:
        names = list(state.blocks)
        first = self.blocks or (names[0], names[-1])
        if not _summed_change(pairs_of(state, first)) < self.tol:
            return False
        others = pairs_of(state, (name for name in names if name not in first))
        multipliers = state.multiplier, np.asarray(state.previous.multiplier)
        return _summed_change([*others, multipliers]) < self.second_tol


@dataclass(frozen=True)
class ImageChange(_Rule):
    """max(‖A_i·Δx_i‖, ‖r‖) ≤ tol: the rule of Jia, Guo and Cai."""

    def __call__(self, state: State) -> bool:
        problem = state.problem
        pairs = zip(problem.blocks, pairs_of(state, problem.names), strict=True)
        moved = max(norm(block.operator(new - old)) for block, (new, old) in pairs)
        return moved <= self.tol and norm(problem.residual(state.blocks)) <= self.tol


@dataclass(frozen=True, eq=False)
class ObservedMisfit(_Rule):
    """‖block − data‖/‖data‖ ≤ tol over the entries that are not NaN: Liu's rule for completion."""

    block: str
    data: Any = field(repr=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "data", checks.numbers("data", self.data))

    def __call__(self, state: State) -> bool:
        seen = ~np.isnan(self.data)
        known = self.data[seen]
        return norm(state[self.block][seen] - known) <= self.tol * norm(known)
