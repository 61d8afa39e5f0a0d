"""Measuring a whole frame, such as its gain, on a scatter of pixels."""

import math
from typing import NamedTuple

import numpy as np

from blockadmm._base.arrays import Array
from blockadmm._base.jit import kernel
from blockadmm.models.video.tuning import TUNING

#: From here up a value says only that the true one is at least as bright.
SATURATED = np.float32(TUNING.saturated)


class Probe(NamedTuple):
    """A fixed scatter of pixels, at which whole-frame quantities are measured."""

    pixels: Array

    @classmethod
    def inside(cls, shape: tuple[int, ...], roi: Array | None) -> "Probe":
        """Pixels of the region of interest."""
        allowed = np.arange(math.prod(shape)) if roi is None else np.flatnonzero(roi)
        picked = np.random.default_rng(0).choice(
            allowed, min(TUNING.probes, len(allowed)), replace=False
        )
        return cls(np.sort(picked))

    def read(self, frame: Array, unit: float) -> Array:
        """The values of a frame (height, width, channels), as (channels, pixels) up to 255."""
        values = frame.reshape(-1, frame.shape[2]).take(self.pixels, axis=0)
        return np.ascontiguousarray(values.T, np.float32) * np.float32(255 * unit)

    def of(self, image: Array) -> Array:
        """The values of a planar image."""
        return np.asarray(image.reshape(len(image), -1).take(self.pixels, axis=1), np.float32)


@kernel
def gain_of(values: Array, reference: Array) -> float:
    """The commonest ratio of brightness. A median would follow a large foreground."""
    bins, per_unit, span = 1000, 200.0, 8
    counts, sums, usable = np.zeros(bins), np.zeros(bins), 0
    for p in range(values.shape[1]):
        own = known = top = 0.0
        for c in range(len(values)):
            own, known = own + values[c, p], known + reference[c, p]
            top = max(top, values[c, p], reference[c, p])
        if top < SATURATED and min(own, known) > TUNING.dark * len(values):
            ratio = math.log(own / known)
            index = min(max(int(ratio * per_unit + bins / 2), 0), bins - 1)
            counts[index] += 1
            sums[index] += ratio
            usable += 1
    best = total = 0.0
    for first in range(bins - 2 * span):
        count = counts[first : first + 2 * span].sum()
        if count > best:
            best, total = count, sums[first : first + 2 * span].sum()
    # A change of light moves most of the picture. Anything less is an object.
    return math.exp(total / best) if best > max(0.25 * usable, 0.1 * values.shape[1]) else 1.0
