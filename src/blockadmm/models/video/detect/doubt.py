"""Where the masks are not to be trusted, and the likely cause."""

import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy.ndimage

from blockadmm._base.arrays import Array
from blockadmm.engine.status import warn
from blockadmm.models.video.tuning import TUNING

CAUSES = {
    "camera": "the view is lost: the camera is too fast, the picture wobbles, or it is hidden",
    "covered": "most of the picture is marked: a flash, a light switch or something near the lens",
    "light": "the light or the focus changes in a way that the background does not follow",
    "motion": "the background itself moves: parallax, a rolling shutter, hot air or wind",
    "ghost": "the background holds something that is no longer there",
    "specks": "much of the foreground is specks: rain, snow, waves or noise",
    "noise": "the picture is so noisy or restless that things may be missed; try a smaller scale",
    "faint": "much that moves is too faint to be marked; a higher sensitivity marks it",
}
_MOST_NAMED = 5


class Signs(NamedTuple):
    """Shares of one frame. All but the first speak for a cause.

    `faint` is measured in few frames, and there stands for those that follow.
    Checkpoints hold these columns, in this order.
    """

    marked: float
    light: float = 0.0
    motion: float = 0.0
    ghost: float = 0.0
    specks: float = 0.0
    camera: float = 0.0
    noise: float = 0.0
    faint: float = 0.0


class Doubt(NamedTuple):
    """Both frames are included. `cause` is a key of `CAUSES`."""

    first_frame: int
    last_frame: int
    cause: str

    def as_dict(self) -> dict[str, Any]:
        """For a summary."""
        return self._asdict() | {"reason": CAUSES[self.cause]}


def doubts_of(signs: Array, first: int = 0) -> list[Doubt]:
    """From a row of `Signs` for each frame, counted from `first`."""
    own = dict(zip(Signs._fields, np.asarray(signs, float).T, strict=True))
    flags, found = _misfits(own), own["marked"][own["camera"] == 0]
    flags["camera"] = own["camera"] > TUNING.lost_marked + (np.median(found) if len(found) else 0)
    # Things that stand out clearly are found in any noise.
    clear = _nearby(own["marked"]) > _nearby(own["faint"])
    flags["noise"] = (own["noise"] > 0) & (clear.mean() < 0.1)
    flags["covered"] = (own["marked"] > TUNING.covered) & ~flags["camera"]
    flags["faint"] &= ~flags["noise"]
    return sorted(
        Doubt(first + start, first + last, cause)
        for cause, flagged in flags.items()
        for start, last in _stretches(flagged)
    )


def _misfits(own: dict[str, Array]) -> dict[str, Array]:
    """The frames in which the signs together outweigh what is marked, under the largest's name."""
    weighed = np.array([own[name] / ratio for name, ratio in TUNING.doubtful])
    near, marked = _nearby(weighed), _nearby(own["marked"])
    # What spoils the whole clip is reported wherever it shows. A short stretch needs more to tell.
    if weighed.sum(axis=0).mean() < own["marked"].mean() + TUNING.least_doubt:
        marked = TUNING.brief_factor * marked + TUNING.least_brief
    flags = {name: np.zeros(len(marked), bool) for name, _ in TUNING.doubtful}
    for start, last in _stretches(near.sum(axis=0) > marked):
        weights = near[:, start : last + 1].sum(axis=1)
        # Whatever else goes wrong also leaves faint traces, so that last sign counts for less.
        weights[-1] /= 4
        name, _ = TUNING.doubtful[weights.argmax()]
        flags[name][start : last + 1] = True
    return flags


def _nearby(values: Array) -> Array:
    means = scipy.ndimage.uniform_filter1d(values, TUNING.doubt_frames)
    # A running sum leaves rounding where the mean is 0.
    return np.asarray(means.round(9))


def _stretches(flagged: Array) -> list[tuple[int, int]]:
    times = np.flatnonzero(flagged)
    parts = np.split(times, np.flatnonzero(np.diff(times) > TUNING.doubt_frames) + 1)
    return [(int(part[0]), int(part[-1])) for part in parts if len(part)]


def warn_of(doubts: Sequence[Doubt]) -> None:
    """Once for each cause."""
    for cause, reason in CAUSES.items():
        ranges = [_named(doubt) for doubt in doubts if doubt.cause == cause]
        if len(ranges) > _MOST_NAMED:
            ranges[_MOST_NAMED - 1 :] = [f"and {len(ranges) - _MOST_NAMED + 1} more stretches"]
        if ranges:
            noun = "frame" if len(ranges) == 1 and ranges[0].isdigit() else "frames"
            warn(f"the masks of {noun} {', '.join(ranges)} may be wrong: {reason}")


def _named(doubt: Doubt) -> str:
    return "-".join(str(frame) for frame, _ in itertools.groupby(doubt[:2]))
