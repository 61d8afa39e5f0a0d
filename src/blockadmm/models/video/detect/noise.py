"""How far each pixel departs when nothing passes, so that trees and water stay background.

Only the background's own samples count: those whose neighbourhood is about as near to it as it
ever gets. So clutter does not raise the cuts, however common it is.
"""

from collections.abc import Callable

import numpy as np
import scipy.ndimage

from blockadmm._base.arrays import Array
from blockadmm._base.jit import kernel
from blockadmm._base.threads import Workers
from blockadmm.models.video.detect.evidence import KINDS, Weights, departures
from blockadmm.models.video.detect.reference import Comparison
from blockadmm.models.video.imaging.morphology import window_sums
from blockadmm.models.video.imaging.planes import as_bytes, distance
from blockadmm.models.video.imaging.warp import warped
from blockadmm.models.video.tuning import TUNING

#: The cut of a pixel that no sampled frame shows: nothing is marked there.
BLIND = 255


def usual_departures(
    compared: Callable[[int], Comparison],
    count: int,
    shape: tuple[int, ...],
    noise: float,
    weights: Weights,
    workers: Workers,
) -> tuple[Array, Array]:
    """The mean departures on a canvas of this shape, in levels, over `count` sampled frames.

    Also the number of frames in which each pixel is in view.
    """
    apart = np.empty((count, *shape), np.uint8)

    def on_canvas(planes: Array, place: Array | None) -> tuple[Array, Array | None]:
        return (planes, None) if place is None else warped(planes, np.linalg.inv(place), shape, 0)

    def measure(k: int) -> None:
        image, planes, _, place, *_ = compared(k)
        near, seen = on_canvas(
            _patch_distance(image, planes[: len(image)], weights.stride * 2)[None], place
        )
        apart[k] = near[0] if seen is None else np.where(seen, near[0], np.uint8(255))

    list(workers.map(measure, range(count)))
    quiet, seen = _low_quantile(apart.reshape(count, -1), np.float32(TUNING.clear_share))
    bound = TUNING.clear_factor * quiet.astype(np.float32) + np.float32(
        2 * TUNING.clear_noise * noise
    )
    bound = np.minimum(bound, 254).astype(np.uint8).reshape(shape)

    def add_up(first: int) -> Array:
        totals = np.zeros((KINDS + 1, *shape), np.uint16)
        for k in range(first, count, workers.count):
            image, planes, _, place, *_ = compared(k)
            _add(
                on_canvas(departures(image, planes[: len(image)], weights), place)[0],
                apart[k],
                bound,
                totals,
            )
        return totals

    totals = sum(workers.map(add_up, range(min(workers.count, count))), np.uint16(0))
    return _means(np.asarray(totals), weights.stride * 2), seen.reshape(shape)


def cuts_of(means: Array, seen: Array, floor: float) -> Array:
    """The uint8 planes of cuts, from the usual departures and the least change that counts."""
    least = np.array(TUNING.cut_floors, np.float32)[:, None, None] * np.float32(floor)
    cuts = least + np.array(TUNING.cut_factors, np.float32)[:, None, None] * means
    return np.where(seen, as_bytes(np.clip(cuts, 1, BLIND - 1)), np.uint8(BLIND))


def is_noisy(cuts: Array, level: Array, floor: float) -> bool:
    """Whether even the quieter pixels need a change that is large for this background."""
    some = cuts[0, ::4, ::4]
    known, spread = some < BLIND, level[len(level) // 2, ::4, ::4]
    if not known.any():
        return False
    cut = np.quantile(some[known], 0.25)
    return bool(cut > max(2 * floor, TUNING.noisy_cut * spread[known].std()))


def _means(totals: Array, reach: int) -> Array:
    sums, counts = totals[:KINDS], totals[KINDS]
    typical = np.median((sums[:, ::4, ::4] / np.maximum(counts[::4, ::4], 1)), axis=(1, 2))
    prior = (TUNING.prior_frames * typical).astype(np.float32)[:, None, None]
    means = (sums + prior) / (2 * counts + np.float32(2 * TUNING.prior_frames))
    return np.asarray(scipy.ndimage.uniform_filter(means, (1, 2 * reach + 1, 2 * reach + 1)))


@kernel
def _patch_distance(image: Array, background: Array, reach: int) -> Array:
    """The mean distance in each neighbourhood, in half levels up to 254."""
    apart, sums = np.empty(image.shape[1:], np.uint8), np.empty(image.shape[1:], np.uint16)
    distance(image, background, apart)
    window_sums(apart, reach, sums)
    flat, out, share = sums.reshape(-1), apart.reshape(-1), np.float32(2 / (2 * reach + 1) ** 2)
    for p in range(len(out)):
        out[p] = min(np.int32(share * np.float32(flat[p])), np.int32(254))
    return apart


@kernel
def _add(planes: Array, apart: Array, bound: Array, totals: Array) -> None:
    for y in range(len(apart)):
        near, most = apart[y], bound[y]
        for kind in range(KINDS):
            line, total = planes[kind, y], totals[kind, y]
            for x in range(len(near)):
                total[x] += line[x] * np.uint8(near[x] <= most[x])
        total = totals[KINDS, y]
        for x in range(len(near)):
            total[x] += np.uint8(near[x] <= most[x])


@kernel
def _low_quantile(values: Array, share: np.float32) -> tuple[Array, Array]:
    """Of each column by bisection, leaving out 255; and the number of its other values."""
    block = 1024
    out, seen = np.zeros(values.shape[1], np.uint8), np.zeros(values.shape[1], np.uint8)
    trial, counts = np.empty(block, np.uint8), np.empty(block, np.uint8)
    for first in range(0, len(out), block):
        found, total = out[first : first + block], seen[first : first + block]
        for k in range(len(values)):
            line = values[k, first:]
            for p in range(len(found)):
                total[p] += line[p] < 255
        for power in range(7, -1, -1):
            for p in range(len(found)):
                trial[p], counts[p] = found[p] | np.uint8(1 << power), 0
            for k in range(len(values)):
                line = values[k, first:]
                for p in range(len(found)):
                    counts[p] += line[p] < trial[p]
            for p in range(len(found)):
                found[p] = (
                    trial[p] if np.float32(counts[p]) <= share * np.float32(total[p]) else found[p]
                )
    return out, seen
