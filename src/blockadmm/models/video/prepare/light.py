"""The light on a frame against that on a reference, and undoing it.

    frame = field · (gain · reference + offset),  for each channel

Exposure and white balance move the gain and the offset. A cloud or a lamp makes the field.
"""

import math
from typing import NamedTuple

import numpy as np

from blockadmm._base.arrays import Array, read_only
from blockadmm._base.jit import kernel
from blockadmm.models.video.prepare.field import PEDESTAL, field_of
from blockadmm.models.video.tuning import TUNING

_NO_FIELD = np.ones((0, 1, 1), np.float32)


class Light(NamedTuple):
    """`field` has a value for each cell, or is empty. `explained` is a share of the cells."""

    gains: Array
    offsets: Array
    field: Array = _NO_FIELD
    explained: float = 1.0

    @property
    def change(self) -> float:
        """The most that it does to a level, as a share of the range."""
        pairs = zip(self.gains.tolist(), self.offsets.tolist(), strict=True)
        ends: float = max(abs(level * (g - 1) + o) for g, o in pairs for level in (32, 200)) / 255
        return max(ends, float(np.abs(self.field - 1).max())) if len(self.field) else ends

    def undo(self, image: Array, expected: Array, step: int) -> Array:
        """A planar uint8 image, with cells of this side, under the reference's light.

        `expected` decides the saturated pixels.
        """
        if self.change < TUNING.least_light:
            return image
        out = np.empty(image.shape, np.uint8)
        _undo(
            read_only(image), self.gains, self.offsets, self.field, step, read_only(expected), out
        )
        return out


def unchanged(channels: int) -> Light:
    """The light of the reference itself."""
    return Light(np.ones(channels), np.zeros(channels))


def light_on(cells: Array, known: Array, *, local: bool) -> Light:
    """From the means of a frame's cells and of the reference's. NaN marks those to leave out."""
    gains, offsets, explained = _overall(cells, known)
    if local and explained < 1 - TUNING.field_gain:
        field, more = field_of(cells, known, gains, offsets)
        if more > explained + TUNING.field_gain:
            return Light(gains, offsets, field, more)
    return Light(gains, offsets, _NO_FIELD, explained)


@kernel
def _overall(cells: Array, known: Array) -> tuple[Array, Array, float]:
    """The gains and offsets that fit most cells, and the share of the cells that they fit."""
    channels = len(cells)
    own, other = cells.reshape(channels, -1), known.reshape(channels, -1)
    usable = np.ones(own.shape[1], np.float32)
    xs, ys = np.zeros(own.shape, np.float32), np.zeros(own.shape, np.float32)
    for c in range(channels):
        for p in range(len(usable)):
            sound = (own[c, p] < TUNING.saturated) & (other[c, p] < TUNING.saturated)
            usable[p] = usable[p] if sound else 0
            xs[c, p], ys[c, p] = other[c, p] if sound else 0, own[c, p] if sound else 0
    gains, offsets, total = np.ones(channels), np.zeros(channels), 0.0
    for p in range(len(usable)):
        total += usable[p]
    if total < 0.05 * len(usable):
        return gains, offsets, 1.0
    count = _refined(xs, ys, usable, gains, offsets)
    if count < TUNING.light_lead**-1 * total:
        trial, shifts = _commonest_ratio(xs, ys, usable), np.zeros(channels)
        more = _refined(xs, ys, usable, trial, shifts)
        # A change of light moves most of the picture. Anything less is an object.
        if more > max(TUNING.light_lead * count, TUNING.light_share * total):
            return trial, shifts, more / total
    if count < TUNING.light_share * total:
        gains[:], offsets[:] = 1, 0
    return gains, offsets, count / total


@kernel
def _commonest_ratio(xs: Array, ys: Array, usable: Array) -> Array:
    """Of brightness, and for each channel its own on those cells. A median would follow clutter."""
    bins, per_unit, span = 256, 50.0, 4
    sums = np.zeros((bins, 1 + 2 * len(xs)))
    for p in range(len(usable)):
        own = other = PEDESTAL
        for c in range(len(xs)):
            own, other = own + max(ys[c, p], 0) / len(xs), other + max(xs[c, p], 0) / len(xs)
        row = sums[min(max(int(math.log(own / other) * per_unit + bins / 2), 0), bins - 1)]
        row[0] += usable[p]
        for c in range(len(xs)):
            row[1 + 2 * c] += usable[p] * xs[c, p]
            row[2 + 2 * c] += usable[p] * ys[c, p]
    best, gains = 0.0, np.ones(len(xs))
    for first in range(bins - span):
        for row in range(first + 1, first + span):
            for k in range(sums.shape[1]):
                sums[first, k] += sums[row, k]
        if sums[first, 0] > best:
            best = sums[first, 0]
            for c in range(len(xs)):
                gains[c] = (sums[first, 2 + 2 * c] + 1) / (sums[first, 1 + 2 * c] + 1)
    return gains


@kernel
def _refined(xs: Array, ys: Array, usable: Array, gains: Array, offsets: Array) -> float:
    """Fit a line to the cells that are near it, ever nearer. Returns their number."""
    near, count = np.empty(len(usable), np.float32), np.float32(0)
    for widening in (2.0, 2.0, 1.5, 1.0):
        for p in range(len(near)):
            near[p] = usable[p]
        base, slope = (
            np.float32(widening * TUNING.cell_noise),
            np.float32(widening * TUNING.cell_share),
        )
        for c in range(len(xs)):
            x, y, gain, offset = xs[c], ys[c], np.float32(gains[c]), np.float32(offsets[c])
            for p in range(len(near)):
                near[p] *= np.float32(abs(y[p] - gain * x[p] - offset) < base + slope * y[p])
        for c in range(len(xs)):
            x, y = xs[c], ys[c]
            count = sx = sy = sxx = sxy = np.float32(0)
            for p in range(len(near)):
                count, sx, sy = count + near[p], sx + near[p] * x[p], sy + near[p] * y[p]
                sxx, sxy = sxx + near[p] * x[p] * x[p], sxy + near[p] * x[p] * y[p]
            # On cells of one brightness, a slight pull to no offset and a gain of 1 decides.
            n, pull = 1.005 * count + 1, 1.0 * count + 1
            gain = ((sxy + pull) * n - sx * sy) / ((sxx + pull) * n - sx * sx)
            gains[c] = min(max(gain, 0.1), 10.0)
            offsets[c] = (sy - gains[c] * sx) / n
    return float(count)


@kernel
def _undo(
    image: Array, gains: Array, offsets: Array, field: Array, step: int, expected: Array, out: Array
) -> None:
    channels, height, width = image.shape
    pedestal, saturated = np.float32(PEDESTAL), np.uint8(TUNING.saturated)
    wide = np.ones((max(field.shape[1], 1), width), np.float32)
    for c in range(channels):
        for x in range(width if len(field) else 0):
            at = min(max((x + 0.5) / step - 0.5, 0), field.shape[2] - 1)
            left, right = np.uintp(at), np.uintp(min(int(at) + 1, field.shape[2] - 1))
            for row in range(len(wide)):
                a, b = field[c, row, left], field[c, row, right]
                wide[row, x] = 1 / (gains[c] * (a + (at - left) * (b - a)))
        factor = np.float32(1 / gains[c])
        offset = np.float32((offsets[c] + PEDESTAL) / gains[c] - 0.5)
        for y in range(height):
            at = min(max((y + 0.5) / step - 0.5, 0), len(wide) - 1)
            over, under = wide[int(at)], wide[min(int(at) + 1, len(wide) - 1)]
            share, source, line = np.float32(at - int(at)), image[c, y], out[c, y]
            if len(field):
                for x in range(width):
                    scale = over[x] + share * (under[x] - over[x])
                    line[x] = _byte((np.float32(source[x]) + pedestal) * scale - offset)
            else:
                for x in range(width):
                    line[x] = _byte((np.float32(source[x]) + pedestal) * factor - offset)
            known = expected[c, y]
            for x in range(width):
                # A saturated value says only that the true one is at least as bright.
                raw, usual, value = source[x], known[x], line[x]
                value = max(value, min(usual, raw)) if raw >= saturated else value
                line[x] = min(value, max(usual, raw)) if usual >= saturated else value


@kernel
def _byte(value: np.float32) -> np.uint8:
    return np.uint8(min(max(np.int32(value), np.int32(0)), np.int32(255)))
