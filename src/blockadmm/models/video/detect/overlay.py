"""What stays in place while the camera moves: a caption, a clock's frame, a black border."""

from typing import NamedTuple

import numpy as np

from blockadmm._base.arrays import Array, read_only
from blockadmm._base.jit import kernel
from blockadmm.models.video.imaging.planes import distance
from blockadmm.models.video.tuning import TUNING


class Overlay(NamedTuple):
    """A second look of the pixels at these flat `places`, which is met `within` some levels."""

    places: Array
    looks: Array
    within: int

    def excuse(self, image: Array, lit: Array, background: Array) -> None:
        """Where a planar image has that look, let its `background` be the image as it is `lit`."""
        flat = (
            part.reshape(len(part), -1) for part in (read_only(image), read_only(lit), background)
        )
        _excuse(self.places, self.looks, self.within, *flat)


def overlay_of(images: Array, floor: float) -> Overlay:
    """Of some planar frames in their own view."""
    usual = np.partition(images, len(images) // 2, axis=0)[len(images) // 2]
    apart, counts = np.zeros((2, *usual.shape[1:]), np.uint8)
    for image in images:
        distance(image, usual, apart)
        counts += apart <= floor
    places = np.flatnonzero(counts >= TUNING.overlay_share * len(images))
    return Overlay(places, usual.reshape(len(usual), -1)[:, places].T.copy(), int(floor))


@kernel
def _excuse(
    places: Array, looks: Array, within: int, image: Array, lit: Array, background: Array
) -> None:
    for n in range(len(places)):
        square, p = 0, np.uintp(places[n])
        for c in range(len(image)):
            square += (np.int32(image[c, p]) - looks[n, c]) ** 2
        if square <= len(image) * within * within:
            for c in range(len(image)):
                background[c, p] = lit[c, p]
