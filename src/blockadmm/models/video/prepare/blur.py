"""A Gaussian blur, and undoing it."""

import math

import numpy as np
import scipy.fft

from blockadmm._base.arrays import Array


def gaussian(sigma: float) -> Array:
    """The taps of the blur along one axis, out to 4σ."""
    offsets = np.arange(-math.ceil(4 * sigma), math.ceil(4 * sigma) + 1)
    taps = np.exp(-0.5 * (offsets / sigma) ** 2)
    return np.asarray(taps / taps.sum())


class Blur:
    """A Gaussian blur of the last two axes, which wraps around or else reflects at the border."""

    def __init__(
        self, sigma: float, shape: tuple[int, ...], *, periodic: bool, damping: float = 0.0
    ) -> None:
        if sigma > min(shape) / 4:
            raise ValueError(f"blur is {sigma:g} pixels, too much for a frame of shape {shape}")
        self._shape, self._periodic, taps = shape, periodic, gaussian(sigma)
        self.damping = damping
        offsets = np.arange(len(taps)) - len(taps) // 2
        rows, columns = (np.arange(n) * np.pi * (1 + periodic) / n for n in shape)
        columns = columns[: shape[1] // 2 + 1] if periodic else columns
        lines = (np.cos(np.outer(angles, offsets)) @ taps for angles in (rows, columns))
        self.response = np.outer(*lines).astype(np.float32)

    def modes(self, image: Array) -> Array:
        """The image in the basis where the blur multiplies by `response`."""
        transform = scipy.fft.rfft2 if self._periodic else scipy.fft.dctn
        return np.asarray(transform(image, axes=(-2, -1)))

    def image(self, modes: Array) -> Array:
        """The inverse of `modes`."""
        transform = scipy.fft.irfft2 if self._periodic else scipy.fft.idctn
        return np.asarray(transform(modes, s=self._shape, axes=(-2, -1)))

    def __call__(self, image: Array) -> Array:
        return self.image(self.response * self.modes(image))

    def undone(self, image: Array) -> Array:
        """The Z that minimises the smooth terms, for the data `image`."""
        factor = (self.response + self.damping) / (self.response**2 + self.damping)
        return self.image(factor * self.modes(image))


def wraps_around(image: Array) -> bool:
    """Whether opposite borders continue each other, as only a periodic blur makes them."""
    image = image.astype(np.float32)
    for lines in (image.swapaxes(0, -2), image.swapaxes(0, -1)):
        if np.abs(lines[0] - lines[-1]).mean() > 2 * np.abs(lines[0] - lines[1]).mean():
            return False
    return True
