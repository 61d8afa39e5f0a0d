"""What `separate_video` returns."""

import functools
from dataclasses import dataclass

import numpy as np

from blockadmm._base.arrays import Array
from blockadmm.models.video.detect.events import Event, events_of, things_in
from blockadmm.solver.solution import Outcome

#: Frames a second, for input that does not say.
DEFAULT_RATE = 25.0


@dataclass(frozen=True, eq=False, repr=False)
class Separation:
    """A video's background, and where each frame departs from it.

    Attributes:
        background: One float32 image, of the shape of a frame and in the units of the input.
        masks: True on the foreground, with shape (time, height, width).
        solution: The run that found the background, with its status and history.
    """

    background: Array
    masks: Array
    solution: Outcome
    _cuts: frozenset[int] = frozenset()
    _rate: float = DEFAULT_RATE

    @functools.cached_property
    def events(self) -> tuple[Event, ...]:
        """A named tuple for each moving thing, with the columns of `events.csv`.

        Its frames are indices of `masks`, and so count from 0.
        """
        moments = np.arange(len(self.masks) + 1) / self._rate
        return events_of(things_in(self.masks, self._cuts), moments)

    @property
    def foreground_share(self) -> float:
        """The share of all pixels that are foreground."""
        return int(np.count_nonzero(self.masks)) / self.masks.size

    def __repr__(self) -> str:
        times, height, width = self.masks.shape
        return (
            f"<Separation of {times} frames of {width} × {height}: {self.foreground_share:.1%}"
            f" foreground; {self.solution.status} after {self.solution.iterations} iterations>"
        )
