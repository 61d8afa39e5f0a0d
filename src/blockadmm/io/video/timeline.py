"""When each frame of a file is shown, from timestamps that may be missing or wrong."""

import math
from array import array

import numpy as np
from av.video.frame import VideoFrame

from blockadmm._base.arrays import Array

# Matroska and FLV round to this many seconds, and copies in other formats inherit that.
_ROUNDING = 0.001


class Timeline:
    """The timestamps of a stream whose header states `rate`, in steps of `tick` seconds."""

    def __init__(self, rate: float, tick: float) -> None:
        self._stated, self._tick = rate, tick
        self._shown, self._decoded, self._last_lasts = array("d"), array("d"), 0.0

    def add(self, index: int, frame: VideoFrame) -> None:
        """Note a frame, unless another pass through the file has."""
        if index == len(self._shown):
            for stamps, stamp in ((self._shown, frame.pts), (self._decoded, frame.dts)):
                stamps.append(math.nan if stamp is None else stamp * self._tick)
            self._last_lasts = (frame.duration or 0) * self._tick

    def bounds(self) -> tuple[float, float] | None:
        """The least and the greatest timestamp on the file's own clock, if there are several."""
        known = _known(np.array(self._shown))
        return (float(known.min()), float(known.max())) if len(known) > 1 else None

    def rate(self) -> float:
        """The mean rate."""
        return self._mean_rate(self._starts())

    def moments(self) -> Array:
        """The start of each frame in seconds from the first, then the end of the last."""
        starts = self._starts()
        rate, lasts = self._mean_rate(starts), self._last_lasts
        even = np.arange(len(starts) + 1) / rate
        slack = min(1.01 * max(self._tick, _ROUNDING), 0.25 / rate)
        if np.abs(starts - even[:-1]).max() > slack:
            return np.append(starts, starts[-1] + (lasts if lasts > 0 else starts[-1] - starts[-2]))
        # A shorter duration is often just one tick, but a longer one holds the last frame.
        return np.append(even[:-1], even[-2] + lasts) if lasts > 1 / rate + slack else even

    def _starts(self) -> Array:
        # AVI has no times of presentation, and with B-frames FFmpeg's guesses are out of order.
        stamps = min(np.array(self._shown), np.array(self._decoded), key=_faults)
        return repaired(stamps, 1 / self._stated)

    def _mean_rate(self, starts: Array) -> float:
        measured = float((len(starts) - 1) / starts[-1]) if len(starts) > 1 else self._stated
        # Timestamps are rounded, so the header's rate is the more exact one where they agree.
        return self._stated if abs(measured - self._stated) < 0.005 * self._stated else measured


def repaired(stamps: Array, period: float) -> Array:
    """Times that rise from 0. `period` serves if no two stamps tell how long a frame lasts.

    A frame whose stamp is NaN, repeated or out of line is placed between its neighbours. Where the
    clock is set back, time runs on.
    """
    kept = np.flatnonzero(~np.isnan(stamps))
    kept = kept[np.diff(stamps[kept], prepend=-np.inf) != 0]
    before, own, after = stamps[kept[:-2]], stamps[kept[1:-1]], stamps[kept[2:]]
    kept = np.delete(kept, 1 + np.flatnonzero((before < after) & ((own < before) | (own > after))))
    paces = np.diff(stamps[kept]) / np.diff(kept)
    usual = np.median(paces[paces > 0]) if np.any(paces > 0) else period
    steps = np.full(len(stamps) - 1, usual)
    if len(kept):
        steps[kept[0] : kept[-1]] = np.where(paces > 0, paces, usual).repeat(np.diff(kept))
    return np.append(0.0, steps.cumsum())


def _known(stamps: Array) -> Array:
    return np.asarray(stamps[~np.isnan(stamps)])


def _faults(stamps: Array) -> float:
    known = _known(stamps)
    return float(np.sum(np.diff(known) <= 0)) if len(known) > 1 else math.inf
