"""The start of the nonconvex fit, which decides the valley that each pixel ends in.

Each neighbourhood starts from the sampled frame that most other frames agree with.
"""

import numpy as np

from blockadmm._base.arrays import Array
from blockadmm._base.jit import kernel
from blockadmm._base.threads import Workers
from blockadmm.models.video.imaging.morphology import window_sums
from blockadmm.models.video.prepare.sample import Sample
from blockadmm.models.video.tuning import TUNING


def commonest(sample: Sample, reach: int, workers: Workers) -> Array:
    """A mosaic of the sampled frames."""
    images, cap = sample.images, np.uint8(min(TUNING.agreement * sample.noise, 255))
    witnesses = np.ascontiguousarray(images[:: -(-len(images) // TUNING.witnesses)])
    picks = np.unique(np.linspace(0, len(images) - 1, TUNING.candidates).round().astype(int))

    def cost_of(k: int) -> Array:
        own, smooth = np.empty(images.shape[2:], np.uint16), np.empty(images.shape[2:], np.uint32)
        _disagreement(witnesses, images[k], cap, own)
        window_sums(own, reach + 1, smooth)
        return smooth

    mosaic, least = images[0].copy(), np.full(images.shape[2:], 2**32 - 1, np.uint32)
    for k, cost in zip(picks, workers.map(cost_of, list(picks)), strict=True):
        _keep_better(cost.reshape(-1), images[k], least.reshape(-1), mosaic)
    return np.asarray(mosaic)


@kernel
def _disagreement(images: Array, candidate: Array, cap: np.uint8, out: Array) -> None:
    """Sum over the images the largest difference in a channel, up to `cap`."""
    middle, last, block = len(candidate) // 2, len(candidate) - 1, 4096
    own, flat = candidate.reshape(len(candidate), -1), out.reshape(-1)
    for first in range(0, len(flat), block):
        total = flat[first : first + block]
        b0, b1, b2 = own[0, first:], own[middle, first:], own[last, first:]
        total[:] = 0
        for k in range(len(images)):
            other = images[k].reshape(len(candidate), -1)
            a0, a1, a2 = other[0, first:], other[middle, first:], other[last, first:]
            for p in range(len(total)):
                d0 = np.uint8(max(a0[p], b0[p]) - min(a0[p], b0[p]))
                d1 = np.uint8(max(a1[p], b1[p]) - min(a1[p], b1[p]))
                d2 = np.uint8(max(a2[p], b2[p]) - min(a2[p], b2[p]))
                total[p] += min(max(d0, d1, d2), cap)


@kernel
def _keep_better(cost: Array, image: Array, least: Array, mosaic: Array) -> None:
    for c in range(len(image)):
        source, target = image[c].reshape(-1), mosaic[c].reshape(-1)
        for p in range(len(cost)):
            target[p] = source[p] if cost[p] < least[p] else target[p]
    for p in range(len(cost)):
        least[p] = min(least[p], cost[p])
