"""The values that pass between steppers, the driver and callbacks."""

import functools
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from blockadmm._base.arrays import Array, read_only
from blockadmm._base.saved import Stateful
from blockadmm.problem import Problem


@dataclass(frozen=True, eq=False)
class Iterate:
    """A point of the iteration: the blocks by name, and the multiplier λ.

    `scale` is the size that the constraint's terms had when the run began. It is the floor of the
    residuals where all terms vanish at the solution, and a warm start carries it on.
    """

    blocks: Mapping[str, Array]
    multiplier: Array | None = None
    scale: float = field(default=0.0, repr=False, kw_only=True)

    def __getitem__(self, name: str) -> Array:
        if name not in self.blocks:
            raise KeyError(f"no block is named {name!r}; the blocks are {list(self.blocks)}")
        return self.blocks[name]


class Measurement(NamedTuple):
    """What a stepper reports of one iteration.

    The residuals are relative; `violation` and `gap` are their numerators. `rounding` is the part
    of the dual residual that is owed to rounding.
    """

    primal: float
    dual: float
    objective: float
    violation: float
    gap: float
    rounding: float = 0.0

    @property
    def error(self) -> float:
        """The larger residual; NaN if either is."""
        return self.primal if self.primal >= self.dual or self.primal != self.primal else self.dual


class Stepper(Stateful, ABC):
    """Holds the iterate of one run and advances it. The driver decides everything else."""

    dtype: np.dtype[np.floating]
    #: The problem, unless the stepper knows its model without one.
    problem: Problem | None = None
    #: The size of the constraint's terms at the start; divergence is judged against it.
    scale: float = 0.0
    #: Whether `advance` overwrites the iterate. `current` is then called only on demand.
    in_place = False

    @abstractmethod
    def advance(
        self, penalty: float, budget: int, interrupt: threading.Event
    ) -> Sequence[Measurement]:
        """Run at least one iteration and at most `budget`, and measure each."""

    @abstractmethod
    def current(self) -> Iterate:
        """The present iterate. Its arrays may be overwritten by the next `advance`."""

    def deferred(self) -> Callable[[], Iterate]:
        """`current`, for an iterate that may never be looked at."""
        now = self.current()
        return lambda: now

    def previous(self) -> Iterate | None:
        """The iterate before, if the stepper keeps it."""
        return None


@dataclass(frozen=True, eq=False)
class State:
    """What a callback sees after each iteration. `state["x"]` is a block, read-only.

    Copy an array to keep it: a model's tuned path reuses its memory.
    """

    iteration: int
    primal_residual: float
    dual_residual: float
    objective: float
    penalty: float
    _stepper: Stepper = field(repr=False)
    _measurement: Measurement = field(repr=False)

    def _held(self) -> "State":
        """Itself, with its iterates taken now, for a caller who may keep it."""
        if not self._stepper.in_place:
            vars(self).update(_current=self._current, _previous=self._previous)
        return self

    @functools.cached_property
    def _current(self) -> Iterate:
        return self._stepper.current()

    @functools.cached_property
    def _previous(self) -> Iterate | None:
        return None if self._stepper.in_place else self._stepper.previous()

    def __getitem__(self, name: str) -> Array:
        return read_only(self._current[name])

    @property
    def blocks(self) -> dict[str, Array]:
        """All blocks, by name."""
        return {name: self[name] for name in self._current.blocks}

    @property
    def multiplier(self) -> Array:
        """The multiplier λ."""
        assert self._current.multiplier is not None
        return read_only(self._current.multiplier)

    @property
    def problem(self) -> Problem:
        """The problem that is being solved."""
        if self._stepper.problem is None:
            raise ValueError("this model runs on its own kernels, without a Problem")
        return self._stepper.problem

    @property
    def previous(self) -> Iterate:
        """The iterate before this one."""
        before = self._previous
        if before is None or before.multiplier is None:
            raise ValueError("this model works in place and does not keep the previous iterate")
        blocks = {name: read_only(x) for name, x in before.blocks.items()}
        return Iterate(blocks, read_only(before.multiplier))


class History:
    """One row for each iteration. A column is `history["objective"]` or `history.objective`.

    The columns are primal_residual, dual_residual, objective, penalty and whatever was recorded.
    `dict(history)` gives them all.
    """

    def __init__(self, columns: Mapping[str, Sequence[float]]) -> None:
        self._columns = {name: np.array(values, float) for name, values in columns.items()}

    def keys(self) -> list[str]:
        """The names of the columns."""
        return list(self._columns)

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __getitem__(self, name: str) -> Array:
        return self._columns[name]

    def __getattr__(self, name: str) -> Array:
        try:
            column: Array = vars(self)["_columns"][name]
        except KeyError:
            raise AttributeError(f"the history has no column {name!r}") from None
        return column

    def __len__(self) -> int:
        return len(self._columns["penalty"])

    def __repr__(self) -> str:
        return f"<History of {len(self)} iterations: {', '.join(self._columns)}>"
