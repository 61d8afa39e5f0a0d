"""How the penalty β changes during a run."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

from blockadmm._base import checks
from blockadmm._base.arrays import norm
from blockadmm.engine.state import State
from blockadmm.engine.verdict.stopping import pairs_of


class PenaltyState(NamedTuple):
    """A schedule's state: the penalty for the next iteration, and what the schedule remembers."""

    penalty: float
    memory: tuple[float, ...] = ()


class Schedule(ABC):
    """Settings that give the penalty of each iteration."""

    @abstractmethod
    def first(self) -> PenaltyState:
        """The state before the first iteration."""

    @abstractmethod
    def next(self, current: PenaltyState, state: State) -> PenaltyState:
        """The state after an iteration."""

    @abstractmethod
    def final_range(self, now: float) -> tuple[float, float]:
        """Where a penalty that is `now` ends after finitely many changes; infinite if never."""


@dataclass(frozen=True)
class FixedPenalty(Schedule):
    """The schedule that a plain number stands for."""

    value: float

    def first(self) -> PenaltyState:
        return PenaltyState(self.value)

    def next(self, current: PenaltyState, state: State) -> PenaltyState:
        return current

    def final_range(self, now: float) -> tuple[float, float]:
        return self.value, self.value


@dataclass(frozen=True)
class GrowingPenalty(Schedule):
    """Multiply the penalty by `factor` after each iteration, up to `limit`.

    Without a limit the iterates freeze, solved or not, and no theorem covers the run.
    """

    start: float
    factor: float = 1.1
    limit: float = math.inf

    def __post_init__(self) -> None:
        checks.positive("start", self.start)
        checks.number("factor", self.factor, above=1)
        if checks.number("limit", self.limit, finite=False) < self.start:
            raise ValueError(f"limit must be at least start ({self.start:g}), not {self.limit:g}")

    def first(self) -> PenaltyState:
        return PenaltyState(float(self.start))

    def next(self, current: PenaltyState, state: State) -> PenaltyState:
        # Long before this cap a step is lost in rounding; it only keeps the numbers finite.
        cap = self.limit if self.limit < math.inf else 1e20 * self.start
        return PenaltyState(min(current.penalty * self.factor, cap))

    def final_range(self, now: float) -> tuple[float, float]:
        return self.limit, self.limit


@dataclass(frozen=True)
class AdaptivePenalty(Schedule):
    """Keep the multiplier and the blocks moving equally fast.

    The ratio of ‖Δλ‖ to β·‖ΔA·x‖ is averaged over stretches that grow with the run. The penalty
    rises while the multiplier does the moving, and falls in the opposite case. It changes a
    limited number of times, and stays within a factor of 1e10 of its start.

    Args:
        start: The first penalty.
        rising: Also raise the penalty when the iterates go round in circles, and lower it only
            in a long tail, never under `start`. Nonconvex problems need this.
    """

    start: float = 1.0
    rising: bool = False

    _MOST_CHANGES = 100
    _REACH = 1e10
    _LARGEST_CHANGE = 3.0
    # Iterations without a better residual or objective that count as going in circles.
    _CIRCLING = 30
    _TAIL = 200

    class _Memory(NamedTuple):
        changes: float = 0
        seen: float = 0
        log_sum: float = 0
        idle: float = 0
        error: float = math.inf
        objective: float = math.inf

    def __post_init__(self) -> None:
        checks.positive("start", self.start)

    def first(self) -> PenaltyState:
        return PenaltyState(float(self.start), self._Memory())

    def next(self, current: PenaltyState, state: State) -> PenaltyState:
        old, last = self._Memory(*current.memory), state._measurement
        if old.changes >= self._MOST_CHANGES or not (last.violation or last.gap):
            return current
        ratio = current.penalty * last.violation / last.gap if last.gap else math.inf
        fallen = (error := last.error) < 0.98 * old.error
        better = fallen or last.objective < old.objective
        new = self._Memory(
            old.changes,
            old.seen + 1,
            old.log_sum + math.log(min(max(ratio, 1e-6), 1e6)),
            0 if better else old.idle + 1,
            error if fallen else old.error,
            min(last.objective, old.objective),
        )
        if new.seen < 3 + 0.05 * state.iteration:
            return PenaltyState(current.penalty, new)
        factor = self._factor(math.exp(new.log_sum / new.seen))
        if self.rising and last.violation < 1e-4 * last.dual * state._stepper.scale:
            # The constraint is far ahead. In a long tail the penalty only slows the blocks.
            late = state.iteration > self._TAIL and current.penalty > 2 * self.start
            factor = 0.5 if late else 1.0
        elif self.rising and new.idle >= self._CIRCLING:
            factor = max(factor, 2.0)
        penalty = min(
            max(current.penalty * factor, self.start / self._REACH), self.start * self._REACH
        )
        if penalty == current.penalty:
            return PenaltyState(penalty, new._replace(seen=0, log_sum=0))
        return PenaltyState(penalty, self._Memory(old.changes + 1))

    def _factor(self, ratio: float) -> float:
        low, high = (0.0, 1.0) if self.rising else (0.6, 1.5)
        if low <= ratio <= high:
            return 1.0
        size = min(max(ratio / high, low / ratio, 1.5), self._LARGEST_CHANGE)
        return size if ratio > high else 1 / size

    def final_range(self, now: float) -> tuple[float, float]:
        low = self.start if self.rising else self.start / self._REACH
        return min(now, low), max(now, self.start * self._REACH)


class FittedPenalty(AdaptivePenalty):
    """The same from a start that is in the problem's units already, and so has less far to go."""

    _REACH = 1e6


@dataclass(frozen=True)
class YangPenalty(Schedule):
    """The heuristic of Yang, Pong and Chen, which `yang_penalty` sets up.

    It starts at 0.6·threshold, and grows by 1.1 while the steps of the blocks `watched` keep
    failing to shrink, until it has passed the threshold.
    """

    threshold: float
    watched: tuple[str, ...]

    def first(self) -> PenaltyState:
        return PenaltyState(0.6 * self.threshold, (0, math.inf))

    def next(self, current: PenaltyState, state: State) -> PenaltyState:
        setbacks, before = current.memory
        pairs = pairs_of(state, self.watched)
        change = sum(norm(new - old) for new, old in pairs)
        setbacks += change > 0.99 * before
        trouble = setbacks >= 0.3 * state.iteration or sum(norm(new) for new, _ in pairs) > 1e10
        grow = trouble and current.penalty <= 1.01 * self.threshold
        return PenaltyState(current.penalty * (1.1 if grow else 1), (setbacks, change))

    def final_range(self, now: float) -> tuple[float, float]:
        return now, max(now, 1.1 * 1.01 * self.threshold)


def as_schedule(penalty: float | Schedule) -> Schedule:
    """The schedule that a method's `penalty` stands for."""
    if isinstance(penalty, Schedule):
        return penalty
    return FixedPenalty(checks.positive("penalty", penalty))
