"""Where small patches of one picture lie in another, by the method of Lucas and Kanade.

Each patch has its own gain and offset, so light has no say.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from blockadmm._base.arrays import Array
from blockadmm._base.jit import kernel
from blockadmm.models.video.imaging.warp import source_of
from blockadmm.models.video.tuning import TUNING

_SIDE = 12
_AREA = _SIDE * _SIDE
#: The least height and width of a picture that can be aligned.
LEAST_SIDE = 3 * _SIDE


class Patches(NamedTuple):
    """A grid of patches, by their top left corners.

    `looks` holds the values and both slopes of each, less their means and over the values' norm.
    """

    origins: Array
    looks: Array


class Matches(NamedTuple):
    """The middle of each patch that was found, its shift, and how sharply that is known.

    `tensors` holds (xx, xy, yy) of the slopes with a largest eigenvalue of 1: an edge says nothing
    of a shift along itself. `votes` is 1 for a corner and less for an edge. `total` counts the
    patches that were sought.
    """

    points: Array
    shifts: Array
    tensors: Array
    votes: Array
    total: int


def patches_of(picture: Array, matrix: Array, shape: tuple[int, ...], count: int) -> Patches:
    """About `count` patches for a target of this shape, which `matrix` takes to the picture."""
    origins = _grid(shape[0], shape[1], count)
    return Patches(origins, _looks(picture, matrix, origins))


def find(patches: Patches, target: Array, x: float = 0.0, y: float = 0.0) -> Matches:
    """Look for each patch near its own place plus (x, y)."""
    found, total = _found(patches.origins, patches.looks, target, float(x), float(y))
    return Matches(found[0:2], found[2:4], found[4:7], found[7], total)


@functools.lru_cache(maxsize=8)
def _grid(height: int, width: int, count: int) -> Array:
    spacing = max(math.sqrt(height * width / count), _SIDE / 2)
    ys, xs = (np.linspace(3, n - _SIDE - 4, max(round(n / spacing), 2)) for n in (height, width))
    return np.stack(np.meshgrid(xs, ys), axis=-1).reshape(-1, 2).round().astype(np.int64)


@kernel
def _looks(picture: Array, matrix: Array, origins: Array) -> Array:
    looks = np.zeros((len(origins), 3, _AREA), np.float32)
    zero, share = np.float32(0), np.float32(1 / _AREA)
    wide = np.empty((_SIDE + 2, _SIDE + 2), np.float32)
    for n in range(len(origins)):
        if not _resample(picture, matrix, origins[n, 0] - 1.0, origins[n, 1] - 1.0, wide):
            looks[n, 1, 0] = math.nan
            continue
        look, a, b, c = looks[n], zero, zero, zero
        for j in range(_SIDE):
            for i in range(_SIDE):
                p = np.uintp(j * _SIDE + i)
                look[0, p] = wide[j + 1, i + 1] - wide[1, 1]
                look[1, p] = (wide[j + 1, i + 2] - wide[j + 1, i]) * np.float32(0.5)
                look[2, p] = (wide[j + 2, i + 1] - wide[j, i + 1]) * np.float32(0.5)
                a, b, c = a + look[0, p], b + look[1, p], c + look[2, p]
        size, a, b, c = zero, a * share, b * share, c * share
        for q in range(_AREA):
            size += (look[0, q] - a) ** 2
        scale = np.float32(1 / math.sqrt(size) if size > 0 else 0)
        for q in range(_AREA):
            look[0, q] = scale * (look[0, q] - a)
            look[1, q] = scale * (look[1, q] - b)
            look[2, q] = scale * (look[2, q] - c)
    return looks


@kernel
def _resample(picture: Array, matrix: Array, left: float, top: float, out: Array) -> bool:
    """A patch, if it is in view. Over so few pixels the homography is as good as affine."""
    last = len(out) - 1
    u, v = source_of(matrix, left, top)
    a, b = source_of(matrix, left + last, top)
    c, d = source_of(matrix, left, top + last)
    for x, y in ((u, v), (a, b), (c, d), (a + c - u, b + d - v)):
        if not (0 <= x < picture.shape[1] - 1.01 and 0 <= y < picture.shape[0] - 1.01):
            return False
    a, b, c, d, one = (a - u) / last, (b - v) / last, (c - u) / last, (d - v) / last, np.uintp(1)
    for j in range(len(out)):
        for i in range(len(out)):
            x, y = u + a * i + c * j, v + b * i + d * j
            p, q = np.uintp(int(y)), np.uintp(int(x))
            f, g = np.float32(x - int(x)), np.float32(y - int(y))
            over = picture[p, q] + f * (picture[p, q + one] - picture[p, q])
            under = picture[p + one, q] + f * (picture[p + one, q + one] - picture[p + one, q])
            out[j, i] = over + g * (under - over)
    return True


@kernel
def _found(origins: Array, looks: Array, target: Array, x: float, y: float) -> tuple[Array, int]:
    found, seen = np.empty((8, len(origins))), np.empty(_AREA, np.float32)
    count = total = 0
    for n in range(len(origins)):
        own, gx, gy = looks[n, 0], looks[n, 1], looks[n, 2]
        xx = xy = yy = own_x = own_y = np.float32(0)
        for p in range(_AREA):
            xx, xy, yy = xx + gx[p] * gx[p], xy + gx[p] * gy[p], yy + gy[p] * gy[p]
            own_x, own_y = own_x + own[p] * gx[p], own_y + own[p] * gy[p]
        # A patch that is out of view is NaN.
        total += xx == xx
        if not xx + yy > 0:
            continue
        apart = math.sqrt((xx - yy) ** 2 + 4 * xy * xy)
        most, least = (xx + yy + apart) / 2, (xx + yy - apart) / 2
        a, c = xx + 0.02 * most, yy + 0.02 * most
        dx, dy, likeness, moved = x, y, 0.0, 1.0
        for turn in range(TUNING.patch_steps):
            if not _read(target, origins[n, 0] + dx, origins[n, 1] + dy, seen):
                likeness = 0.0
                break
            mean = square = alike = on_x = on_y = np.float32(0)
            for p in range(_AREA):
                mean, square = mean + seen[p], square + seen[p] * seen[p]
                alike += seen[p] * own[p]
                on_x, on_y = on_x + seen[p] * gx[p], on_y + seen[p] * gy[p]
            size = math.sqrt(max(float(square - mean * mean / _AREA), 1e-30))
            likeness = float(alike / size)
            ex, ey = on_x / size - likeness * own_x, on_y / size - likeness * own_y
            sx, sy = (c * ex - xy * ey) / (a * c - xy * xy), (a * ey - xy * ex) / (a * c - xy * xy)
            dx, dy, moved = float(dx - sx), float(dy - sy), float(abs(sx) + abs(sy))
            if moved < 0.05 or (turn and likeness < TUNING.likeness / 2):
                break
        # The shift that would change the patch as much as its misfit does.
        doubt = 2 * (1 - likeness) / TUNING.vaguest**2
        if likeness > TUNING.likeness and moved < 0.3 and doubt < most:
            middle = (_SIDE - 1) / 2
            found[0, count], found[1, count] = origins[n, 0] + middle, origins[n, 1] + middle
            found[2, count], found[3, count] = dx, dy
            found[4, count], found[5, count], found[6, count] = xx / most, xy / most, yy / most
            found[7, count] = 1.0 if least > max(doubt, 0.1 * float(most)) else TUNING.edge_vote
            count += 1
    return found[:, :count].copy(), total


@kernel
def _read(target: Array, x: float, y: float, out: Array) -> bool:
    """The patch at this corner, less its first value so that an offset costs no precision."""
    if not (0 <= x < target.shape[1] - _SIDE and 0 <= y < target.shape[0] - _SIDE):
        return False
    left, top = int(x), int(y)
    f, g, first = np.float32(x - left), np.float32(y - top), target[top, left]
    for j in range(_SIDE):
        over, under, line = target[top + j, left:], target[top + j + 1, left:], out[j * _SIDE :]
        for i in range(_SIDE):
            a, b = over[i] + f * (over[i + 1] - over[i]), under[i] + f * (under[i + 1] - under[i])
            line[i] = a - first + g * (b - a)
    return True
