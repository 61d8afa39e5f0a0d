"""Arithmetic on planar images, of shape (channels, height, width) and a scale of 0 to 255."""

import math

import numpy as np

from blockadmm._base.arrays import Array
from blockadmm._base.jit import kernel
from blockadmm.models.video.imaging.morphology import window_sums


@kernel
def read_row(frame: Array, y: int, scale: np.float32, out: Array) -> None:
    """One row as three lines of float32; grey gives three equal ones."""
    line, red, green, blue = frame[y].reshape(-1), out[0], out[1], out[2]
    if frame.shape[2] == 3:
        for x in range(len(red)):
            red[x] = scale * np.float32(line[3 * x])
            green[x] = scale * np.float32(line[3 * x + 1])
            blue[x] = scale * np.float32(line[3 * x + 2])
    else:
        for x in range(len(red)):
            red[x] = green[x] = blue[x] = scale * np.float32(line[x])


@kernel
def distance(image: Array, other: Array, out: Array) -> None:
    """The root mean square over the channels of the difference, rounded to 8 bits."""
    a, b, flat = image.reshape(len(image), -1), other.reshape(len(other), -1), out.reshape(-1)
    middle, last = len(a) // 2, len(a) - 1
    a0, a1, a2, b0, b1, b2 = a[0], a[middle], a[last], b[0], b[middle], b[last]
    for p in range(len(flat)):
        d0, d1 = np.float32(a0[p]) - np.float32(b0[p]), np.float32(a1[p]) - np.float32(b1[p])
        d2 = np.float32(a2[p]) - np.float32(b2[p])
        flat[p] = np.int32(
            math.sqrt((d0 * d0 + d1 * d1 + d2 * d2) * np.float32(1 / 3)) + np.float32(0.5)
        )


def blobs(apart: Array, cut: Array | float, reach: int) -> Array:
    """A rough mask: where the distance over its cut, capped at 2, averages more than 1."""
    shares, sums = np.empty(apart.shape, np.uint8), np.empty(apart.shape, np.uint16)
    scales = np.empty(apart.shape, np.float32)
    np.divide(16, cut, out=scales)
    _capped(apart.reshape(-1), scales.reshape(-1), shares.reshape(-1))
    window_sums(shares, reach, sums)
    return np.asarray(sums > 16 * (2 * reach + 1) ** 2).view(np.uint8)


@kernel
def _capped(values: Array, scales: Array, out: Array) -> None:
    for p in range(len(out)):
        out[p] = np.int32(min(np.float32(values[p]) * scales[p], np.float32(32)) + np.float32(0.5))


def mixed(a: Array, on_a: float, b: Array, on_b: float) -> Array:
    """on_a·a + on_b·b in float32."""
    out = np.empty(a.shape, np.float32)
    _mix(a.reshape(-1), np.float32(on_a), b.reshape(-1), np.float32(on_b), out.reshape(-1))
    return out


@kernel
def _mix(a: Array, on_a: np.float32, b: Array, on_b: np.float32, out: Array) -> None:
    for p in range(len(out)):
        out[p] = on_a * np.float32(a[p]) + on_b * np.float32(b[p])
