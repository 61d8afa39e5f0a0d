"""Bringing a start near the bottom of its valley, by reweighted least squares.

The weights are those of the MCP penalty. A step here runs on many pixels at once, and costs a
fraction of an iteration of ADMM, which then has little left to do.
"""

from collections.abc import Sequence

import numpy as np

from blockadmm._base.arrays import Array, read_only
from blockadmm._base.jit import kernel
from blockadmm._base.threads import Workers
from blockadmm.models.video.prepare.sample import Sample

_TASK, _BLOCK = 8192, 256


def reweighted(
    sample: Sample, basis: Array, start: Array, cuts: Sequence[float], workers: Workers
) -> Array:
    """The pictures (rank, channels, height, width) after a step at each cut, in levels."""
    pictures = np.array(start, np.float32, order="C")
    images = read_only(sample.images.reshape(*sample.images.shape[:2], -1))
    seen = (
        np.zeros((0, 1), np.uint8) if sample.seen is None else sample.seen.reshape(len(images), -1)
    )
    flat, steps = pictures.reshape(*pictures.shape[:2], -1), np.array(cuts, np.float32)
    rows = np.array(basis, np.float32, order="C")
    list(
        workers.map(
            lambda first: _steps(images, seen, rows, steps, first, flat),
            range(0, flat.shape[2], _TASK),
        )
    )
    return pictures


@kernel
def _steps(
    images: Array, seen: Array, basis: Array, cuts: Array, first: int, pictures: Array
) -> None:
    rank, channels, pixels = pictures.shape
    # For each pixel, the normal equations with a right-hand side for each channel.
    system = np.empty((rank, rank + channels, _BLOCK), np.float32)
    rest, weights = np.empty((channels, _BLOCK), np.float32), np.empty(_BLOCK, np.float32)
    for start in range(first, min(first + _TASK, pixels), _BLOCK):
        count = min(_BLOCK, pixels - start)
        for cut in cuts:
            system[:] = 0
            for t in range(len(images)):
                for c in range(channels):
                    line = images[t, c, start:]
                    for p in range(count):
                        rest[c, p] = line[p]
                    for k in range(rank):
                        _add(rest[c], -basis[k, t], pictures[k, c, start : start + count])
                _weigh(rest, cut, weights)
                if len(seen):
                    line = seen[t, start:]
                    for p in range(count):
                        weights[p] *= np.float32(line[p])
                for c in range(channels):
                    for p in range(count):
                        rest[c, p] *= weights[p]
                for k in range(rank):
                    for m in range(rank):
                        _add(system[k, m], basis[k, t] * basis[m, t], weights[:count])
                    for c in range(channels):
                        _add(system[k, rank + c], basis[k, t], rest[c, :count])
            _solve(system)
            for k in range(rank):
                for c in range(channels):
                    _add(pictures[k, c, start:], np.float32(1), system[k, rank + c, :count])


@kernel
def _add(total: Array, factor: np.float32, part: Array) -> None:
    for p in range(len(part)):
        total[p] += factor * part[p]


@kernel
def _weigh(rest: Array, cut: np.float32, out: Array) -> None:
    a, b, c, share = rest[0], rest[len(rest) // 2], rest[-1], np.float32(len(rest) / 3)
    for p in range(len(out)):
        size = np.sqrt(share * (a[p] * a[p] + b[p] * b[p] + c[p] * c[p]))
        out[p] = max(np.float32(1.5) * cut / max(size, cut) - np.float32(0.5), np.float32(0))


@kernel
def _solve(system: Array) -> None:
    """Gauss-Jordan elimination, damped so that a pixel with few values keeps its start."""
    rank, columns, count = system.shape
    factors = np.empty(count, np.float32)
    for k in range(rank):
        for p in range(count):
            factors[p] = np.float32(1) / (system[k, k, p] + np.float32(0.5 if k else 0.01))
        for m in range(k + 1, columns):
            for p in range(count):
                system[k, m, p] *= factors[p]
        for row in range(rank):
            for m in range(k + 1, columns if row != k else 0):
                for p in range(count):
                    system[row, m, p] -= system[row, k, p] * system[k, m, p]
