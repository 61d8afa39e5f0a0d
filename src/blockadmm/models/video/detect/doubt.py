"""Noticing that the camera moves, which the model does not allow for."""

import math

import numpy as np
import scipy.fft

from blockadmm._base.arrays import Array
from blockadmm.engine.status import warn

_SIDE, _PAIRS, _CELLS = 160, 6, 3
_ADVICE = "The model assumes a fixed camera, so the masks will be poor. Stabilise the clip first."


def warn_if_moving(shifting: bool, share: float) -> bool:
    """Warn if the picture shifts as a whole, or this `share` of foreground is most. True if so."""
    if shifting:
        warn(f"the camera seems to move. {_ADVICE}")
    elif share > 0.6:
        warn(f"{share:.0%} of the picture is foreground: does the camera move or zoom? {_ADVICE}")
    return bool(shifting or share > 0.6)


def shifts(images: Array) -> bool:
    """Whether these planar images shift as a whole."""
    step = math.ceil(max(images.shape[2:]) / _SIDE)
    grey = images[:, images.shape[1] // 2, ::step, ::step]
    if min(grey.shape[1:]) < 8 * _CELLS:
        return False
    # Neighbours show a shake or a fast pan; frames further apart show a slow one.
    for gap in {1, max(len(grey) // 4, 1)}:
        firsts = np.unique(np.linspace(0, len(grey) - 1 - gap, _PAIRS).astype(int))
        if 2 * sum(_is_shifted(grey[k], grey[k + gap]) for k in firsts) >= len(firsts):
            return True
    return False


def _is_shifted(first: Array, second: Array) -> bool:
    """Whether the shift that phase correlation finds explains the change in most of the picture."""
    a, b = (image.astype(np.float32) - np.float32(image.mean()) for image in (first, second))
    if np.mean(np.abs(a - np.median(a)) > 4) < 0.35:
        # On a blank wall, one moving object looks like a moving camera.
        return False
    window = np.outer(*map(np.hanning, a.shape)).astype(np.float32)
    cross = scipy.fft.rfft2(a * window) * scipy.fft.rfft2(b * window).conj()
    match = scipy.fft.irfft2(cross / (np.abs(cross) + 1e-3), a.shape)
    shift = np.unravel_index(match.argmax(), a.shape)
    if not any(shift):
        return False
    before, after = (_cell_means(np.abs(a - other)) for other in (b, np.roll(b, shift, (0, 1))))
    return bool(np.mean(after < 0.8 * before - 0.5) > 0.5)


def _cell_means(image: Array) -> Array:
    height, width = (n // _CELLS for n in image.shape)
    cells = image[: _CELLS * height, : _CELLS * width].reshape(_CELLS, height, _CELLS, width)
    return np.asarray(cells.mean(axis=(1, 3)))
