"""Frames of any type and range in the 8 bits that a movie or a page can show."""

from typing import Any, NamedTuple

import numpy as np

from blockadmm._base.arrays import Array
from blockadmm.models.video.prepare.levels import BLACK, WHITE, Levels

_WHITES = (1, 2**8 - 1, 2**10 - 1, 2**12 - 1, 2**14 - 1, 2**16 - 1)


class Display(NamedTuple):
    """byte = scale·(value − zero)."""

    zero: float
    scale: float

    def __call__(self, image: Array) -> Array:
        """An image with its channels last, in 8 bits and without an axis for a single one."""
        image = image[..., 0] if image.shape[2:] == (1,) else image
        if image.dtype == np.uint8 and self == (0, 1):
            return image
        values = (image - np.float32(self.zero)) * np.float32(self.scale)
        return np.asarray(np.clip(values + np.float32(0.5), 0, 255), np.uint8)


def display_of(dtype: np.dtype[Any], levels: Levels) -> Display:
    """The data's own black and white, unless the scene would then be a flat grey."""
    if dtype == np.uint8:
        return Display(0, 1)
    low, high = levels.values(np.array([BLACK, WHITE])).tolist()
    white = next((white for white in _WHITES if high <= 1.1 * white), high)
    if low > -0.1 * white and high - low >= white / 4:
        return Display(0, 255 / white)
    return Display(levels.zero, levels.scale)
