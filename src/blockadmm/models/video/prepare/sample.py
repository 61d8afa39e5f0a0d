"""The frames that a background is fitted to: as levels, on one canvas and under equal light."""

import math
from typing import NamedTuple

import numpy as np

from blockadmm._base.arrays import Array
from blockadmm._base.threads import Workers
from blockadmm.models.video.imaging.blocks import planar_means
from blockadmm.models.video.prepare.view import View
from blockadmm.models.video.tuning import TUNING


class Sample(NamedTuple):
    """Planar uint8 images, and the side of a cell.

    `seen` is 1 where each image holds a value, or None if the camera is steady. `noise` is that
    of a typical pixel, and `floor` the least change that counts.
    """

    images: Array
    seen: Array | None
    step: int
    noise: float = 0.0
    floor: float = 0.0

    def part(self, which: slice) -> "Sample":
        """Some of the images."""
        seen = None if self.seen is None else self.seen[which]
        return self._replace(images=self.images[which], seen=seen)


def cells_of(sample: Sample, view: View, workers: Workers) -> Array:
    """The means of each image's cells: NaN where they are out of view or of no interest."""

    def means(k: int) -> Array:
        cells = planar_means(sample.images[k], sample.step)
        if sample.seen is None:
            return np.asarray(cells + view.outside)
        return np.where(
            planar_means(sample.seen[k, None], sample.step) > 0.999, cells, np.float32(np.nan)
        )

    return np.stack(list(workers.map(means, range(len(sample.images)))))


def median_of(values: Array) -> Array:
    """Over the first axis, leaving NaN out."""
    ranked, counts = np.sort(values, axis=0), (values == values).sum(axis=0, keepdims=True)
    return np.asarray(np.take_along_axis(ranked, np.maximum(counts - 1, 0) // 2, axis=0)[0])


def measured(sample: Sample, floor: float) -> Sample:
    """The sample with its noise, from how closely small patches repeat at their best.

    A patch of background repeats up to the noise however seldom it shows, and clutter does not.
    """
    count, _, height, width = sample.images.shape
    side, random = min(TUNING.noise_patch, height, width), np.random.default_rng(0)
    tops, lefts = (
        random.integers(n - side + 1, size=(TUNING.noise_patches, 1)) for n in (height, width)
    )
    down, across = np.divmod(np.arange(side * side), side)
    rows, columns = tops + down, lefts + across
    patches = sample.images[:, :, rows, columns].transpose(2, 0, 1, 3)
    patches = patches.reshape(len(patches), count, -1).astype(np.float32)
    patches -= patches[:, :1]
    products = patches @ patches.transpose(0, 2, 1)
    lengths = np.einsum("pkk->pk", products).copy()
    if sample.seen is not None:
        lengths[~sample.seen[:, rows, columns].all(axis=2).T] = np.inf
    squares = (
        lengths[:, :, None] + lengths[:, None] - 2 * products + np.diag(np.full(count, np.inf))
    )
    nearest = np.sort(squares.min(axis=2), axis=1)[:, int(TUNING.quiet_share * count)]
    nearest = nearest[nearest < np.inf]
    noise = math.sqrt(max(np.median(nearest), 0) / (2 * patches.shape[2])) if len(nearest) else 0
    return sample._replace(noise=max(TUNING.nearest_to_noise * noise, floor / 4), floor=floor)
