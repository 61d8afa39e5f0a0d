"""The one motion that the patches agree on, in which the foreground has no say."""

import functools
from typing import NamedTuple

import numpy as np

from blockadmm._base.arrays import Array
from blockadmm._base.jit import kernel
from blockadmm.models.video.align.patches import Matches
from blockadmm.models.video.tuning import TUNING


class Motion(NamedTuple):
    """The homography from the patches' places to the target; None if the camera has not moved.

    `votes` are those that agree with it, and `share` is their part of all patches.
    """

    matrix: Array | None
    votes: float
    share: float


def motion_of(
    matches: Matches,
    shape: tuple[int, ...],
    least: float,
    *,
    restless: bool,
    bent: Array | None = None,
) -> Motion | None:
    """The motion, if enough patches agree on one. One under `least` pixels counts as none.

    A minority that stands still outvotes a large object. And unless the camera is known to be
    `restless`, a motion must be seen all over the picture. `bent` is the homography that the
    patches were read through: without evidence for it, its shear and perspective are undone.
    """
    points, shifts, tensors, votes, total = matches
    if votes.sum() < TUNING.least_votes:
        return None
    still = _votes_within(shifts, tensors, votes, 2 * TUNING.agreeing_shift)
    resting = Motion(None, still, still / total) if still >= TUNING.least_votes else None
    if 2 * _votes_within(shifts, tensors, votes, least) > votes.sum():
        return resting
    to_pixels, to_unit = _frames(shape[0], shape[1])
    radius, pull = to_pixels[0, 0], np.zeros(8)
    if bent is not None:
        (xx, xy, _), (yx, yy, _), (g, h, one) = (to_unit @ bent @ to_pixels).tolist()
        pull[4:] = radius / one * np.array([(xx - yy) / 2, (xy + yx) / 2, -g, -h])
    places = (points - to_pixels[:2, 2:]) / radius
    terms, agree, against = _consensus(places, shifts, tensors, votes, pull)
    moving = float(votes[agree].sum())
    if moving < TUNING.least_votes or against > TUNING.still_minority * moving:
        return resting
    down, across = np.ptp(points[::-1, agree], axis=1) / shape
    spread = across * max(down, across / 2)
    if not (
        restless or (agree.sum() > TUNING.moving_share * total and spread > TUNING.moving_spread)
    ):
        return resting
    a, b, zoom, turn, e, f, g, h = terms / radius
    unit = np.array([[1 + zoom + e, f - turn, a], [turn + f, 1 + zoom - e, b], [-g, -h, 1]])
    return Motion(to_pixels @ unit @ to_unit, moving, moving / total)


@functools.lru_cache(maxsize=8)
def _frames(height: int, width: int) -> tuple[Array, Array]:
    """From coordinates in [−1, 1] to pixels, and back."""
    radius = max(height, width) / 2
    to_pixels = np.array([[radius, 0, width / 2], [0, radius, height / 2], [0, 0, 1]])
    return to_pixels, np.linalg.inv(to_pixels)


@kernel
def _votes_within(shifts: Array, tensors: Array, votes: Array, pixels: float) -> float:
    total = 0.0
    for n in range(len(votes)):
        total += votes[n] * (_squared(tensors, n, shifts[0, n], shifts[1, n]) < pixels**2)
    return total


@kernel
def _squared(tensors: Array, n: int, x: float, y: float) -> float:
    length: float = tensors[0, n] * x * x + 2 * tensors[1, n] * x * y + tensors[2, n] * y * y
    return length


@kernel
def _consensus(
    places: Array, shifts: Array, tensors: Array, votes: Array, pull: Array
) -> tuple[Array, Array, float]:
    """The terms of the motion, the patches that agree, and the votes that stand still instead.

    The terms are two shifts, zoom, rotation, two shears and two of perspective. The best
    similarity through a pair of patches starts a robust fit of all eight, which leans to `pull`.
    """
    count, near = len(votes), TUNING.agreeing_shift**2
    terms, best = np.zeros(8), -1.0
    for trial in range(TUNING.motion_trials):
        i, j = trial * 7919 % count, (trial * 104729 + count // 2 + trial * trial) % count
        x, y = places[0, j] - places[0, i], places[1, j] - places[1, i]
        u, v = shifts[0, j] - shifts[0, i], shifts[1, j] - shifts[1, i]
        length = x * x + y * y + 1e-9
        zoom, turn = (u * x + v * y) / length, (v * x - u * y) / length
        a = shifts[0, i] - zoom * places[0, i] + turn * places[1, i]
        b = shifts[1, i] - turn * places[0, i] - zoom * places[1, i]
        score = 0.0
        for n in range(count):
            u = shifts[0, n] - a - zoom * places[0, n] + turn * places[1, n]
            v = shifts[1, n] - b - turn * places[0, n] - zoom * places[1, n]
            score += votes[n] * max(1 - _squared(tensors, n, u, v) / (4 * near), 0.0)
        if score > best:
            best, terms[0], terms[1], terms[2], terms[3] = score, a, b, zoom, turn
    misses, rows = np.empty(count), np.zeros((2, 8))
    rows[0, 0] = rows[1, 1] = 1
    for _ in range(5):
        system = np.zeros((8, 9))
        for k in range(8):
            system[k, k] = TUNING.rigidity if k > 3 else TUNING.inertia if k > 1 else 1e-2
            system[k, 8] = system[k, k] * pull[k]
        for n in range(count):
            x, y, u, v = places[0, n], places[1, n], shifts[0, n], shifts[1, n]
            rows[0, 2], rows[0, 3], rows[0, 4], rows[0, 5] = x, -y, x, y
            rows[1, 2], rows[1, 3], rows[1, 4], rows[1, 5] = y, x, -y, x
            rows[0, 6], rows[0, 7], rows[1, 6], rows[1, 7] = x * x, x * y, x * y, y * y
            miss_x, miss_y = u, v
            for k in range(8):
                miss_x, miss_y = miss_x - rows[0, k] * terms[k], miss_y - rows[1, k] * terms[k]
            misses[n] = _squared(tensors, n, miss_x, miss_y)
            weight = 1 / (1 + misses[n] / near) ** 2
            for k in range(8):
                on_x = weight * (tensors[0, n] * rows[0, k] + tensors[1, n] * rows[1, k])
                on_y = weight * (tensors[1, n] * rows[0, k] + tensors[2, n] * rows[1, k])
                system[k, 8] += on_x * u + on_y * v
                for m in range(8):
                    system[k, m] += on_x * rows[0, m] + on_y * rows[1, m]
        eliminate(system)
        for k in range(8):
            terms[k] = system[k, 8]
    against, agree = 0.0, np.empty(count, np.bool_)
    for n in range(count):
        agree[n] = misses[n] < 4 * near
        stands = _squared(tensors, n, shifts[0, n], shifts[1, n]) < near
        against += votes[n] * (stands and misses[n] > near)
    return terms, agree, against


@kernel
def eliminate(system: Array) -> None:
    """Solve a positive definite system in place. Its right-hand side is the last column."""
    for k in range(len(system)):
        pivot = 1 / system[k, k]
        for m in range(system.shape[1]):
            system[k, m] *= pivot
        for row in range(len(system)):
            factor = system[row, k] if row != k else 0.0
            for m in range(system.shape[1]):
                system[row, m] -= factor * system[k, m]
