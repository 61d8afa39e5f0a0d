"""How much each pixel varies when nothing passes, so that trees and water stay background."""

from collections.abc import Callable

import numpy as np
import scipy.ndimage

from blockadmm._base.arrays import Array
from blockadmm._base.jit import kernel
from blockadmm._base.threads import Workers
from blockadmm.models.video.imaging.morphology import at_least
from blockadmm.models.video.imaging.planes import blobs, distance
from blockadmm.models.video.prepare.sample import Sample
from blockadmm.models.video.tuning import TUNING


def pixel_noise(
    sample: Sample, background_of: Callable[[int], Array], reach: int, workers: Workers
) -> Array:
    """The mean distance of each pixel from the background, outside blobs of foreground."""
    images = sample.images
    apart = np.empty((len(images), *images.shape[2:]), np.uint8)
    clear = np.empty_like(apart)
    times = range(len(images))
    list(workers.map(lambda k: distance(images[k], background_of(k), apart[k]), times))
    most = min(int(3 * sample.noise), 255)
    quiet = np.minimum(_lower_quartile(apart.reshape(len(apart), -1), most), most)
    cut = (TUNING.rough_cut * (sample.noise + quiet.reshape(apart.shape[1:]))).astype(np.float32)

    def exclude(k: int) -> None:
        np.subtract(1, at_least(blobs(apart[k], cut, reach), reach, 1), out=clear[k])
        apart[k] *= clear[k]

    list(workers.map(exclude, times))
    totals, counts = apart.sum(axis=0, dtype=np.uint16), clear.sum(axis=0, dtype=np.uint8)
    typical = np.median(totals[::4, ::4] / np.maximum(counts[::4, ::4], 1))
    means = (totals + np.float32(TUNING.prior_frames * typical)) / (
        counts + np.float32(TUNING.prior_frames)
    )
    return np.asarray(scipy.ndimage.uniform_filter(means, 2 * reach + 1))


@kernel
def _lower_quartile(values: Array, most: int) -> Array:
    """Of each column, by bisection; exact up to `most`."""
    block, needed = 1024, np.uint8((len(values) + 3) // 4)
    out = np.zeros(values.shape[1], np.uint8)
    trial, counts = np.empty(block, np.uint8), np.empty(block, np.uint8)
    for first in range(0, len(out), block):
        found = out[first : first + block]
        for power in range(7, -1, -1):
            bit = np.uint8(1 << power)
            if bit > most:
                continue
            for p in range(len(found)):
                trial[p], counts[p] = found[p] | bit, 0
            for k in range(len(values)):
                line = values[k, first:]
                for p in range(len(found)):
                    counts[p] += line[p] < trial[p]
            for p in range(len(found)):
                found[p] = trial[p] if counts[p] < needed else found[p]
    return out
