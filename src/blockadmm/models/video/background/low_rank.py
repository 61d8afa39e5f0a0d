"""A background of several pictures, for light that changes the look of the scene.

The sun brings out shadows and textures, which no smooth field can. Robust PCA of the sample's
cells gives the course of such changes in time, and so the rank. Each pixel is then fitted to it.
"""

import math
from typing import NamedTuple

import numpy as np

from blockadmm._base.arrays import Array, read_only
from blockadmm._base.jit import kernel
from blockadmm._base.threads import Workers
from blockadmm.engine.status import Status
from blockadmm.models.pca import robust_pca
from blockadmm.models.units import scaled_already
from blockadmm.models.video.align.motion import eliminate
from blockadmm.models.video.imaging.blocks import planar_means
from blockadmm.models.video.imaging.planes import as_bytes
from blockadmm.models.video.prepare.sample import Sample, median_of
from blockadmm.models.video.tuning import TUNING
from blockadmm.solver.solution import Outcome


class Varying(NamedTuple):
    """The background is the first picture plus any amounts of the others.

    `pictures` is float32 (rank, channels, height, width), and `cells` holds their cells' means.
    """

    pictures: Array
    cells: Array

    def under(self, cells: Array, known: Array) -> Array:
        """The uint8 background for a frame's `cells`, at which the pictures have those `known`."""
        out = np.empty(self.pictures.shape[1:], np.uint8)
        amounts = _amounts(cells.reshape(len(cells), -1), known.reshape(*known.shape[:2], -1))
        _combine(self.pictures.reshape(len(amounts), -1), amounts, out.reshape(-1))
        return out


def relit_share(sample: Sample, level: Array, workers: Workers) -> float:
    """The share of the textured cells whose texture stays while their colour departs.

    That is light: an object would replace the texture too. The frames that have most count.
    """
    known, stride = read_only(as_bytes(level)), -(-len(sample.images) // TUNING.relit_frames)

    def share(k: int) -> float:
        image = (
            sample.images[k]
            if sample.seen is None
            else np.where(sample.seen[k], sample.images[k], known)
        )
        return _relit(read_only(image), known, sample.step, sample.floor)

    return float(np.quantile(list(workers.map(share, range(0, len(sample.images), stride))), 0.8))


def course_of(cells: Array, noise: float, max_iter: int) -> tuple[Array, float, Outcome]:
    """The basis in time of a sample's cells, with a constant first row.

    Also the share of the cells that it leaves unexplained, and the run behind it.
    """
    # Light changes over many cells at once, so some of them tell its course.
    table = cells[..., ::2, ::2].reshape(len(cells), -1).astype(np.float64)
    table = table[:, (table == table).sum(axis=0) >= (len(table) + 1) // 2]
    table -= median_of(table)
    with scaled_already():
        parts = robust_pca(table, noise=noise, tol=1e-2, max_iter=max_iter)
    if parts.solution.status == Status.INTERRUPTED:
        raise KeyboardInterrupt
    low = parts.low_rank - parts.low_rank.mean(axis=0)
    squares, courses = np.linalg.eigh(low @ low.T)
    rank = min(
        int(np.sum(squares > low.size * TUNING.least_component**2)),
        TUNING.most_rank,
        len(low) // TUNING.frames_per_rank,
    )
    rows = math.sqrt(len(low)) * courses.T[::-1][:rank]
    return (
        np.vstack([np.ones(len(low)), rows]),
        float(np.mean(np.abs(parts.sparse) > noise)),
        parts.solution,
    )


def varying_of(pictures: Array, step: int) -> Varying:
    """Of these pictures, with cells of this side."""
    return Varying(pictures, np.stack([planar_means(picture, step) for picture in pictures]))


@kernel
def _relit(image: Array, known: Array, step: int, floor: float) -> float:
    a, b, side = image[len(image) // 2], known[len(known) // 2], max(step, 8)
    sums = np.empty((4, a.shape[1] - 1), np.float32)
    relit = textured = cells = 0
    for top in range(0, len(a) - side, side):
        sums[:] = 0
        for y in range(top, top + side):
            for x in range(sums.shape[1]):
                here, there = np.float32(a[y, x]), np.float32(b[y, x])
                ax, ay = np.float32(a[y, x + 1]) - here, np.float32(a[y + 1, x]) - here
                bx, by = np.float32(b[y, x + 1]) - there, np.float32(b[y + 1, x]) - there
                sums[0, x] += ax * ax + ay * ay
                sums[1, x] += bx * bx + by * by
                sums[2, x] += ax * bx + ay * by
                sums[3, x] += here - there
        for left in range(0, a.shape[1] - side, side):
            own = other = both = change = 0.0
            for x in range(left, left + side):
                own, other = own + sums[0, x], other + sums[1, x]
                both, change = both + sums[2, x], change + sums[3, x]
            kept = both > TUNING.likeness * math.sqrt(own * other)
            cells, textured = cells + 1, textured + kept
            relit += kept and abs(change) > floor * side * side
    return relit / max(textured, cells / 2, 1)


@kernel
def _amounts(cells: Array, known: Array) -> Array:
    """Of each picture, by a fit that gives up on far cells step by step. The first is 1."""
    rank, channels, count = known.shape
    amounts, weights = np.zeros(rank, np.float32), np.empty(count, np.float32)
    values, rest = np.empty(known.shape, np.float32), np.empty(cells.shape, np.float32)
    for c in range(channels):
        for p in range(count):
            sound = cells[c, p] + known[0, c, p] == cells[c, p] + known[0, c, p]
            values[0, c, p] = cells[c, p] - known[0, c, p] if sound else 0
            for k in range(1, rank):
                values[k, c, p] = known[k, c, p] if sound else 0
    for width in (64.0, 16.0, 8.0, 4.0, 3.0, 3.0):
        for p in range(count):
            weights[p] = 1
        for c in range(channels):
            for p in range(count):
                rest[c, p] = values[0, c, p]
            for k in range(1, rank):
                for p in range(count):
                    rest[c, p] -= amounts[k] * values[k, c, p]
            for p in range(count):
                weights[p] += rest[c, p] * rest[c, p] * np.float32(1 / (channels * width * width))
        system = np.zeros((rank - 1, rank))
        for k in range(1, rank):
            for m in range(k + 1):
                total = np.float32(1e-3 * (k == m))
                for c in range(channels):
                    for p in range(count):
                        total += values[k, c, p] * values[m, c, p] / weights[p]
                system[k - 1, m - 1] = total
                if m:
                    system[m - 1, k - 1] = total
        eliminate(system)
        for k in range(1, rank):
            amounts[k] = system[k - 1, rank - 1]
    amounts[0] = 1
    return amounts


@kernel
def _combine(pictures: Array, amounts: Array, out: Array) -> None:
    total = np.empty(1024, np.float32)
    for first in range(0, len(out), len(total)):
        part = out[first : first + len(total)]
        total[:] = 0.5
        for k in range(len(amounts)):
            line = pictures[k, first:]
            for p in range(len(part)):
                total[p] += amounts[k] * line[p]
        for p in range(len(part)):
            part[p] = np.int32(min(max(total[p], np.float32(0)), np.float32(255)))
