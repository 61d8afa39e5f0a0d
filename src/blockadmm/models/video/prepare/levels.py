"""The clip's own range of brightness, whatever its type, offset or extreme values.

Every stage works on levels from 0 to 255, with the scene's black and white a little inside.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from blockadmm._base.arrays import Array
from blockadmm._base.jit import kernel
from blockadmm.models.video.tuning import TUNING

BLACK, WHITE = 8.0, 232.0


class Levels(NamedTuple):
    """level = scale·(value − zero). `contrast` is the levels from black to white."""

    zero: float
    scale: float
    contrast: float

    def values(self, levels: Array) -> Array:
        """Back in the units of the input."""
        return np.asarray(levels / np.float32(self.scale) + np.float32(self.zero), np.float32)

    def planar(self, frame: Array) -> Array:
        """The uint8 levels of a frame (height, width, channels), as (channels, height, width)."""
        out = np.empty((frame.shape[2], *frame.shape[:2]), np.uint8)
        _to_planes(frame, np.float32(self.zero), np.float32(self.scale), out)
        return out


def levels_of(frames: Sequence[Array], roi: Array | None) -> Levels:
    """From a scatter of pixels in each frame."""
    height, width, channels = frames[0].shape
    allowed = np.arange(height * width) if roi is None else np.flatnonzero(roi)
    picked = np.sort(np.random.default_rng(0).choice(allowed, TUNING.probes))
    values = np.stack([frame.reshape(-1, channels).take(picked, axis=0) for frame in frames])
    # Grey in three channels must give what it gives in one.
    darkest, brightest = (
        np.sort(f(np.moveaxis(values, -1, 0).copy(), 0), None) for f in (np.min, np.max)
    )

    def ends(share: float) -> tuple[float, float]:
        rank = int(share * len(darkest))
        return float(darkest[rank]), float(brightest[-1 - rank])

    (low, high), (lower, higher) = ends(TUNING.bulk_tail), ends(TUNING.extreme_tail)
    # A few glaring pixels must not flatten the rest.
    reach = TUNING.most_beyond * (high - low) or math.inf
    low, high = max(lower, low - reach), min(higher, high + reach)
    middle = values[..., channels // 2].astype(np.float64)
    changes = np.abs(np.diff(middle, axis=0)) if len(frames) > 1 else np.zeros(1)
    # For Gaussian noise the lower quartile of these is 0.45 deviations.
    noise = float(np.partition(changes, changes.size // 4, None)[changes.size // 4]) / 0.45
    steps = np.diff(np.unique(middle[:: -(-len(frames) // 8)]))
    # A scene of a few flat shades has wide steps that are no rounding.
    counted = values.dtype.kind in "iu" or (np.abs(middle).max() > 1 and not np.any(middle % 1))
    step = min(steps.min(initial=math.inf), 1 if counted else 1 / 255)
    contrast = max(high - low, TUNING.least_steps * step)
    span = max(contrast, TUNING.least_span * noise)
    scale = (WHITE - BLACK) / span
    zero = low - (span - (high - low)) / 2 - BLACK / scale
    return Levels(zero, scale, contrast * scale)


@kernel
def _to_planes(frame: Array, zero: np.float32, scale: np.float32, out: Array) -> None:
    height, width, channels = frame.shape
    line, half = np.empty(width * channels, np.uint8), np.float32(0.5)
    for y in range(height):
        source = frame[y].reshape(-1)
        for i in range(len(line)):
            level = (np.float32(source[i]) - zero) * scale + half
            line[i] = np.int32(min(max(level, np.float32(0)), np.float32(255)))
        red, green, blue = out[0, y], out[channels // 2, y], out[channels - 1, y]
        if channels == 3:
            for x in range(width):
                red[x], green[x], blue[x] = line[3 * x], line[3 * x + 1], line[3 * x + 2]
        else:
            for x in range(width):
                red[x] = line[x]
