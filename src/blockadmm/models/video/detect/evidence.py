"""How a frame departs from its background, pixel by pixel.

Three departures count, each over its own cut: of brightness, of colour, and of the edges. A shadow
scales all channels and the edges alike, so edges are compared after that scaling.

Water and leaves trade looks with their neighbours, and so does an edge that trembles. That leaves
the neighbourhood's mean as it was. So a pixel departs no further than that mean does.
"""

import math
from typing import NamedTuple

import numpy as np

from blockadmm._base.arrays import Array
from blockadmm._base.jit import kernel
from blockadmm.models.video.settings import Stages
from blockadmm.models.video.tuning import TUNING

#: The planes of departures and of their cuts: brighter, darker, colour and edge.
KINDS = 4
#: The bits of a verdict: it departs; it does so beyond doubt; it is darker, if only by a shadow.
DEPARTS, STRONG, DARKER = 1, 2, 4


class Weights(NamedTuple):
    """A pixel borrows from those within `radius`, and an edge spans ±`stride` pixels."""

    radius: int
    stride: int
    borrow: np.float32
    shadow: np.float32
    edge: np.float32
    sensitivity: np.float32
    strong: np.float32


def weights_of(reach: int, sensitivity: float, using: Stages) -> Weights:
    """For neighbourhoods of this radius."""
    numbers = TUNING.borrow, TUNING.shadow * using.shadows, using.edges, sensitivity, TUNING.strong
    radius = min(reach, TUNING.most_borrowed) * using.neighbours
    return Weights(radius, max(reach // 2, 1), *map(np.float32, numbers))


@kernel
def departures(image: Array, background: Array, weights: Weights) -> Array:
    """The planes of `KINDS` as uint8, in half levels."""
    height, width = image.shape[1:]
    out = np.empty((KINDS, height, width), np.uint8)
    sums, row = _buffers(image, background, weights)
    zero, two, half, most = np.float32(0), np.float32(2), np.float32(0.5), np.float32(255)
    for y in range(height):
        _measure(image, background, y, weights, sums, row)
        for kind in range(KINDS):
            line, values = out[kind, y], row[max(kind - 1, 0)]
            factor = -two if kind == 1 else two
            for x in range(width):
                size = values[x] if kind < 2 else math.sqrt(max(values[x], zero))
                line[x] = np.int32(min(max(factor * size, zero) + half, most))
    return out


@kernel
def verdicts(image: Array, planes: Array, weights: Weights) -> Array:
    """The bits of each pixel. `planes` holds the background's channels, then the cuts."""
    channels, height, width = image.shape
    out, background = np.empty((height, width), np.uint8), planes[:channels]
    sums, row = _buffers(image, background, weights)
    zero, scale = np.float32(0), np.float32(1) / weights.sensitivity
    least = scale * scale
    bright, colour, edge, level = row[0], row[1], row[2], row[3]
    for y in range(height):
        _measure(image, background, y, weights, sums, row)
        up, down = planes[channels, y], planes[channels + 1, y]
        tint, rough, line = planes[channels + 2, y], planes[channels + 3, y], out[y]
        for x in range(width):
            b, lower, upper = bright[x], np.float32(down[x]), np.float32(up[x])
            shade = max(lower, weights.shadow * weights.sensitivity * level[x])
            p, q, r = shade if b < zero else upper, np.float32(tint[x]), np.float32(rough[x])
            p, q, r = p * p, q * q, r * r
            # The sum of three squared ratios, times its denominators: dividing is slow.
            score, unit = (b * b * q + colour[x] * p) * r + edge[x] * p * q, least * p * q * r
            found = np.int32(score > unit) + np.int32(score > weights.strong * unit) * STRONG
            line[x] = found + np.int32(b < -scale * lower) * DARKER
    return out


@kernel
def _buffers(image: Array, background: Array, weights: Weights) -> tuple[Array, Array]:
    """The sums of the differences in each column, up to the first row; and room for a row."""
    channels, height, width = image.shape
    sums = np.zeros((2, channels, width + 2 * weights.radius), np.int16)
    for c in range(channels):
        column = sums[0, c, weights.radius :]
        for y in range(-weights.radius - 1, weights.radius):
            own, known = (
                image[c, min(max(y, 0), height - 1)],
                background[c, min(max(y, 0), height - 1)],
            )
            for x in range(width):
                column[x] += np.int16(own[x]) - np.int16(known[x])
    return sums, np.zeros((5, width), np.float32)


@kernel
def _measure(
    image: Array, background: Array, y: int, weights: Weights, sums: Array, out: Array
) -> None:
    """Of the next row: the change of brightness, the squares of the other two, and the level."""
    for c in range(len(image)):
        _slide(image[c], background[c], y, weights.radius, sums[0, c], sums[1, c])
    _colours(image, background, y, weights, sums[1], out)
    if weights.edge:
        middle = len(image) // 2
        _edges(image[middle], background[middle], y, weights.stride, out[4], out[2])


@kernel
def _slide(own: Array, known: Array, y: int, radius: int, padded: Array, out: Array) -> None:
    width, new, old = own.shape[1], min(y + radius, len(own) - 1), max(y - radius - 1, 0)
    column, a, b, c, d = padded[radius:], own[new], known[new], own[old], known[old]
    for x in range(width):
        column[x] += np.int16(a[x]) - np.int16(b[x]) - np.int16(c[x]) + np.int16(d[x])
    for x in range(radius):
        padded[x], column[width + x] = column[0], column[width - 1]
    for x in range(width):
        out[x] = padded[x]
    for shift in range(1, 2 * radius, 2):
        one, two = padded[shift:], padded[shift + 1 :]
        for x in range(width):
            out[x] += one[x] + two[x]


@kernel
def _colours(
    image: Array, background: Array, y: int, weights: Weights, sums: Array, out: Array
) -> None:
    zero, one, third = np.float32(0), np.float32(1), np.float32(1 / 3)
    pedestal, middle, last = np.float32(TUNING.pedestal), len(image) // 2, len(image) - 1
    share = weights.borrow / np.float32((2 * weights.radius + 1) ** 2)
    darkest = weights.shadow if weights.shadow else one
    i0, i1, i2, s0, s1, s2 = (
        image[0, y],
        image[middle, y],
        image[last, y],
        sums[0],
        sums[middle],
        sums[last],
    )
    k0, k1, k2 = background[0, y], background[middle, y], background[last, y]
    bright, colour, level, light = out[0], out[1], out[3], out[4]
    for x in range(len(bright)):
        b0, b1, b2 = np.float32(k0[x]), np.float32(k1[x]), np.float32(k2[x])
        m0, m1, m2 = share * np.float32(s0[x]), share * np.float32(s1[x]), share * np.float32(s2[x])
        d0 = min(max(np.float32(i0[x]) - b0, min(m0, zero)), max(m0, zero))
        d1 = min(max(np.float32(i1[x]) - b1, min(m1, zero)), max(m1, zero))
        d2 = min(max(np.float32(i2[x]) - b2, min(m2, zero)), max(m2, zero))
        b0, b1, b2 = b0 + pedestal, b1 + pedestal, b2 + pedestal
        square = third * (b0 * b0 + b1 * b1 + b2 * b2)
        change, length = third * (d0 * b0 + d1 * b1 + d2 * b2) / square, math.sqrt(square)
        b = change * length
        bright[x], colour[x] = b, third * (d0 * d0 + d1 * d1 + d2 * d2) - b * b
        level[x], light[x] = length, min(max(one + change, darkest), one)


@kernel
def _edges(own: Array, known: Array, y: int, stride: int, lights: Array, out: Array) -> None:
    over, under, far = max(y - stride, 0), min(y + stride, len(own) - 1), 2 * stride
    left, right, known_left, known_right = own[y], own[y, far:], known[y], known[y, far:]
    up, down = own[over, stride:], own[under, stride:]
    known_up, known_down = known[over, stride:], known[under, stride:]
    light, line = lights[stride:], out[stride:]
    for x in range(len(right)):
        across = np.float32(right[x]) - np.float32(left[x])
        across -= light[x] * (np.float32(known_right[x]) - np.float32(known_left[x]))
        along = np.float32(down[x]) - np.float32(up[x])
        along -= light[x] * (np.float32(known_down[x]) - np.float32(known_up[x]))
        line[x] = across * across + along * along
