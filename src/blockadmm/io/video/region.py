"""A region of interest, as the command line gives it."""

import re
from collections.abc import Callable
from pathlib import Path

import numpy as np

from blockadmm._base.arrays import Array
from blockadmm.io.video.images import read_grey, resized


def read_region(text: str) -> Callable[[tuple[int, ...], float], Array]:
    """From a rectangle or an image, a function of the input's size and the scale, giving a mask."""
    box = re.fullmatch(r"\s*(\d+)\s*,\s*(\d+)\s*,\s*(\d+)\s*,\s*(\d+)\s*", text)
    if not box and not Path(text).is_file():
        raise ValueError(f"--roi must be LEFT,TOP,WIDTH,HEIGHT or an image file, not {text!r}")
    image = None if box else read_grey(Path(text))

    def mask(size: tuple[int, ...], scale: float) -> Array:
        inside = np.zeros(size, np.uint8)
        if box:
            left, top, width, height = map(int, box.groups())
            inside[top : top + height, left : left + width] = 255
        elif image is not None and image.shape == size:
            inside[image > image.max() / 2] = 255
        else:
            raise ValueError(f"the --roi image must have the frames' size, {size[1]} × {size[0]}")
        if not inside.any():
            raise ValueError(f"--roi covers nothing of the frames, which are {size[1]} × {size[0]}")
        return resized(inside, scale) > 127

    return mask
