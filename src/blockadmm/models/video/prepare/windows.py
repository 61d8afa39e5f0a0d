"""Cutting a clip of unknown length into windows, each with a sample of its recent frames."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from blockadmm._base.arrays import Array
from blockadmm.models.video.tuning import TUNING

#: Gives one frame. Most are never asked for while a window is scouted.
Fetch = Callable[[], Array]

#: A sample reaches back over this many frames.
SPAN = 2048


class Window(NamedTuple):
    """The frames from `start` to before `stop`, and sampled frames with their times."""

    start: int
    stop: int
    times: Array
    frames: list[Fetch]

    def thinned(self) -> "Window":
        """With a smaller sample, which serves short clips and bounds memory on large frames."""
        count = min(len(self.times), TUNING.least_sampled)
        kept = np.linspace(0, len(self.times) - 1, count).round().astype(int)
        return self._replace(times=self.times[kept], frames=[self.frames[k] for k in kept])


def held(frame: Array) -> Fetch:
    """The fetch of a frame that is in memory."""
    return lambda: frame


def windows(frames: Iterator[Fetch], length: int = SPAN) -> Iterator[Window]:
    """Consecutive windows of this length. No frame is read beyond the one that is yielded."""
    kept: dict[int, Fetch] = {}
    start = stop = doublings = 0

    def window() -> Window:
        whole = Window(start, stop, np.array(list(kept)), list(kept.values()))
        return whole.thinned() if stop < TUNING.short_clip else whole

    for t, fetch in enumerate(frames):
        stop = t + 1
        if TUNING.most_sampled << doublings <= t < SPAN:
            doublings += 1
            kept = {when: frame for when, frame in kept.items() if _is_picked(when, doublings)}
        if _is_picked(t, doublings):
            kept[t] = fetch
            kept = {when: frame for when, frame in kept.items() if when > t - SPAN}
        if stop - start == length:
            yield window()
            start = stop
    if stop > start:
        yield window()


def _is_picked(t: int, doublings: int) -> bool:
    """One frame in each stretch of 2^doublings, at no fixed place: motion is often periodic."""
    for level in range(doublings):
        coin = ((t >> (level + 1)) + 1 + 7919 * level) ** 2 * 0x9E3779B97F4A7C15 >> 63
        if (coin ^ (t >> level)) & 1:
            return False
    return True
