"""A region of interest, as the command line gives it."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from blockadmm._base.arrays import Array
from blockadmm.io.video.images import read_grey, resized


def read_regions(texts: Sequence[str]) -> Callable[[tuple[int, ...], float], Array]:
    """From rectangles and images, a function of the input's size and the scale: their union."""
    regions = [_region(text) for text in texts]

    def union(size: tuple[int, ...], scale: float) -> Array:
        return resized(np.max([region(size) for region in regions], axis=0), scale) > 127

    return union


def _region(text: str) -> Callable[[tuple[int, ...]], Array]:
    box = re.fullmatch(r"\s*(\d+)\s*,\s*(\d+)\s*,\s*(\d+)\s*,\s*(\d+)\s*", text)
    if not box and not Path(text).is_file():
        raise ValueError(f"--roi must be LEFT,TOP,WIDTH,HEIGHT or an image file, not {text!r}")
    image = None if box else read_grey(Path(text))

    def mask(size: tuple[int, ...]) -> Array:
        inside, sides = np.zeros(size, np.uint8), f"{size[1]} × {size[0]}"
        if box:
            left, top, width, height = map(int, box.groups())
            inside[top : top + height, left : left + width] = 255
        elif image is not None and image.shape == size:
            inside[image > image.max() / 2] = 255
        else:
            raise ValueError(f"the --roi image {text} must have the frames' size, {sides}")
        if not inside.any():
            raise ValueError(f"--roi {text} covers nothing of the frames, which are {sides}")
        return inside

    return mask
