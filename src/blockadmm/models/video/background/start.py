"""The start of the nonconvex fit, which decides the valley that each pixel ends in.

The background is what repeats exactly, even in a minority of the frames. Clutter may be commoner,
and alike in colour, but a whole neighbourhood of it is never the same twice.
"""

from typing import NamedTuple

import numpy as np
import scipy.fft
import scipy.ndimage

from blockadmm._base.arrays import Array, read_only
from blockadmm._base.jit import kernel
from blockadmm._base.threads import Workers
from blockadmm.models.video.prepare.sample import Sample
from blockadmm.models.video.tuning import TUNING

# The points along a cell's side at which frames are compared, and the mark of a pair out of view.
_POINTS, _UNSEEN = 6, 255


class Twins(NamedTuple):
    """For each frame and cell: the others that repeat it, and its claim to be background.

    The claim favours a look that comes back much later, even roughly, as water does and the plain
    side of a slow boat does not.
    """

    counts: Array
    claims: Array


def twins_of(sample: Sample, workers: Workers) -> Twins:
    """Compare every pair of frames."""
    count, _, height, width = sample.images.shape
    rows, columns = (-(-n // sample.step) for n in (height, width))
    images, noise = read_only(sample.images), np.float32(sample.noise)
    seen = np.ones((0, 1, 1), np.uint8) if sample.seen is None else sample.seen
    apart = np.empty((rows, columns, count, count), np.uint8)
    out = np.empty((2, count, rows, columns), np.float32)
    gaps = np.sqrt(np.abs(np.arange(count)[:, None] - np.arange(count)), dtype=np.float32)
    parts = [
        (k * rows // workers.count, (k + 1) * rows // workers.count) for k in range(workers.count)
    ]
    list(workers.map(lambda part: _distances(images, seen, sample.step, *part, apart), parts))
    list(workers.map(lambda part: _count(apart, noise, gaps, *part, out), parts))
    return Twins(*out)


def commonest(sample: Sample, claims: Array) -> Array:
    """A mosaic of the frames that have the best claim, in each cell and around it."""
    scores = scipy.ndimage.gaussian_filter(claims, (0, 1, 1), mode="nearest", truncate=2) * claims
    mosaic = np.zeros(sample.images.shape[1:], np.uint8)
    seen = np.ones((0, 1, 1), np.uint8) if sample.seen is None else sample.seen
    _paste(read_only(sample.images), seen, np.argsort(-scores, axis=0), sample.step, mosaic)
    return mosaic


@kernel
def _distances(images: Array, seen: Array, step: int, first: int, last: int, out: Array) -> None:
    """For each cell and pair of frames, twice their mean difference, less a share of their texture.

    An edge that trembles or is compressed differs more than a smooth surface does.
    """
    count, channels, height, width = images.shape
    patches = np.zeros((count, 128), np.uint8)
    ys, xs = np.empty(_POINTS, np.uintp), np.empty(_POINTS, np.uintp)
    texture, visible = np.empty(count, np.float32), np.ones(count, np.uint8)
    scale = np.float32(2 / (channels * _POINTS * _POINTS))
    for row in range(first, last):
        for column in range(out.shape[1]):
            for i in range(_POINTS):
                offset = (2 * i + 1) * step // (2 * _POINTS)
                ys[i] = min(row * step + offset, height - 1)
                xs[i] = min(column * step + offset, width - 1)
            for k in range(count):
                p, slopes = 0, 0
                for c in range(channels):
                    for j in range(_POINTS):
                        for i in range(_POINTS):
                            patches[k, np.uintp(p + i)] = images[k, c, ys[j], xs[i]]
                        p += _POINTS
                for p in range(_POINTS * (_POINTS - 1)):
                    here = np.int32(patches[k, p])
                    slopes += abs(here - patches[k, p + 1]) + abs(here - patches[k, p + _POINTS])
                texture[k] = TUNING.texture_allowance * slopes / (_POINTS * (_POINTS - 1))
                if len(seen):
                    visible[k] = seen[k, ys[0], xs[0]] & seen[k, ys[0], xs[-1]]
                    visible[k] &= seen[k, ys[-1], xs[0]] & seen[k, ys[-1], xs[-1]]
            for k in range(count):
                out[row, column, k, k] = _UNSEEN
                for m in range(k):
                    total = np.uint16(0)
                    for p in range(patches.shape[1]):
                        a, b = patches[k, p], patches[m, p]
                        total = np.uint16(total + np.uint8(max(a, b) - min(a, b)))
                    value = min(max(scale * total - min(texture[k], texture[m]), 0), _UNSEEN - 1)
                    value = value if visible[k] & visible[m] else _UNSEEN
                    out[row, column, k, m] = out[row, column, m, k] = np.int32(value)


@kernel
def _count(apart: Array, noise: np.float32, gaps: Array, first: int, last: int, out: Array) -> None:
    rows, columns, count = apart.shape[:3]
    sums, cells = np.empty(count * count, np.uint16), np.empty(count * count, np.uint16)
    exacts, looses = np.empty(count * count, np.float32), np.empty(count * count, np.float32)
    scale, one, zero = np.float32(1 / (2 * TUNING.agreement * noise)), np.float32(1), np.float32(0)
    for row in range(first, last):
        for column in range(columns):
            for p in range(len(sums)):
                sums[p] = cells[p] = 0
            for y in range(max(row - 1, 0), min(row + 2, rows)):
                for x in range(max(column - 1, 0), min(column + 2, columns)):
                    pairs = apart[y, x].reshape(-1)
                    for p in range(len(sums)):
                        sums[p] += pairs[p] * (pairs[p] < _UNSEEN)
                        cells[p] += pairs[p] < _UNSEEN
            for p in range(len(sums)):
                ratio, seen = scale * np.float32(sums[p]) / np.float32(cells[p]), cells[p] > 0
                exacts[p] = one / (one + (ratio * ratio) * (ratio * ratio)) if seen else zero
                looses[p] = one / (one + ratio) if seen else zero
            for k in range(count):
                exact, loose, total, claim = exacts[k * count :], looses[k * count :], zero, zero
                for m in range(count):
                    total, claim = total + exact[m], claim + gaps[k, m] * (exact[m] + loose[m])
                out[0, k, row, column], out[1, k, row, column] = total, claim


@kernel
def _paste(images: Array, seen: Array, ranking: Array, step: int, out: Array) -> None:
    """Take each pixel from the best frame of its cell that has it in view."""
    for y in range(out.shape[1]):
        for column in range(ranking.shape[2]):
            for x in range(column * step, min((column + 1) * step, out.shape[2])):
                k = ranking[0, y // step, column]
                if len(seen) and not seen[k, y, x]:
                    for other in ranking[::-1, y // step, column]:
                        k = other if seen[other, y, x] else k
                for c in range(len(out)):
                    out[c, y, x] = images[k, c, y, x]
