"""Which pixels of a frame depart from the background.

Three departures count, each over its cut: of brightness, of colour, and of the edges. A shadow
scales all channels and the edges alike, so darkening gets a wider cut, and edges are compared
after that scaling.
"""

from typing import NamedTuple

import numpy as np

from blockadmm._base.arrays import Array
from blockadmm._base.jit import kernel
from blockadmm.models.video.imaging.planes import read_row
from blockadmm.models.video.prepare.probe import SATURATED
from blockadmm.models.video.tuning import TUNING


class Weights(NamedTuple):
    """`scale` takes the frame to 255. An edge spans ±`stride` pixels. See `Tuning` for the rest."""

    scale: np.float32
    gain: np.float32
    shadow: np.float32
    edge: np.float32
    stride: int


@kernel
def departures(frame: Array, background: Array, cuts: Array, weights: Weights, out: Array) -> None:
    """Mark them in out[0], and in out[1] what is darker by more than its cut."""
    (height, width), stride = cuts.shape, weights.stride
    ring = 2 * stride + 1
    row, expected = np.empty((3, width), np.float32), np.empty((3, width), np.float32)
    # For the last rows: the score so far, the light let through, and both brightnesses, padded.
    kept = np.zeros((ring, 4, width + 2 * stride), np.float32)
    for y in range(height + stride):
        if y < height:
            read_row(frame, y, weights.scale, row)
            for c in range(3):
                _lit(
                    background[c * (len(background) - 1) // 2, y], row[c], weights.gain, expected[c]
                )
            _colours(row, expected, cuts[y], weights.shadow, kept[y % ring], stride)
        if y >= stride:
            done = y - stride
            over, under = kept[max(done - stride, 0) % ring], kept[min(y, height - 1) % ring]
            _edges(over, kept[done % ring], under, cuts[done], weights.edge, stride, out[0, done])
            light, known, cut, darker = (
                kept[done % ring, 1],
                kept[done % ring, 3, stride:],
                cuts[done],
                out[1, done],
            )
            for x in range(width):
                darker[x] = known[x] - light[x] * known[x] > cut[x]


@kernel
def _lit(background: Array, seen: Array, gain: np.float32, out: Array) -> None:
    white = np.float32(255)
    for x in range(len(out)):
        value = min(gain * background[x], white)
        out[x] = max(value, seen[x]) if background[x] >= SATURATED else value


@kernel
def _colours(
    row: Array, expected: Array, cuts: Array, shadow: np.float32, kept: Array, stride: int
) -> None:
    one, third, pedestal = np.float32(1), np.float32(1 / 3), np.float32(TUNING.pedestal)
    r0, r1, r2, e0, e1, e2 = row[0], row[1], row[2], expected[0], expected[1], expected[2]
    score, light, own, known = kept[0, stride:], kept[1], kept[2, stride:], kept[3, stride:]
    for x in range(len(cuts)):
        d0, d1, d2 = r0[x] - e0[x], r1[x] - e1[x], r2[x] - e2[x]
        b0, b1, b2 = e0[x] + pedestal, e1[x] + pedestal, e2[x] + pedestal
        length, along = third * (b0 * b0 + b1 * b1 + b2 * b2), third * (d0 * b0 + d1 * b1 + d2 * b2)
        change, cut = along / length, cuts[x] * cuts[x]
        wide = max(cut, shadow * shadow * length) if change < 0 else cut
        score[x] = third * (d0 * d0 + d1 * d1 + d2 * d2) - change * along * (one - cut / wide)
        light[x] = min(max(one + change, shadow), one) if shadow else one
    for x in range(len(cuts)):
        own[x] = third * (r0[x] + r1[x] + r2[x])
    for x in range(len(cuts)):
        known[x] = third * (e0[x] + e1[x] + e2[x])
    for x in range(stride):
        kept[2, x], kept[3, x] = own[0], known[0]
        own[len(cuts) + x], known[len(cuts) + x] = own[len(cuts) - 1], known[len(cuts) - 1]


@kernel
def _edges(
    over: Array, here: Array, under: Array, cuts: Array, edge: np.float32, stride: int, out: Array
) -> None:
    score, light, far = here[0, stride:], here[1], 2 * stride
    west, east, north, south = here[0], here[0, far:], over[0, stride:], under[0, stride:]
    left, right, known_left, known_right = here[2], here[2, far:], here[3], here[3, far:]
    up, down, known_up, known_down = (
        over[2, stride:],
        under[2, stride:],
        over[3, stride:],
        under[3, stride:],
    )
    for x in range(len(out)):
        across = right[x] - left[x] - light[x] * (known_right[x] - known_left[x])
        along = down[x] - up[x] - light[x] * (known_down[x] - known_up[x])
        # A strong neighbour makes an edge too, even at equal brightness.
        beside = np.float32(TUNING.beside) * max(west[x], east[x], north[x], south[x])
        contrast = max(across * across + along * along, beside)
        out[x] = score[x] + edge * edge * contrast > cuts[x] * cuts[x]
