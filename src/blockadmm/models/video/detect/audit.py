"""Whether the regions of a mask are things, and if not, what made them.

A thing hides the background's texture, and brings an outline that the background lacks. A change
of light or focus keeps that texture. A background that has moved is found again nearby. What has
left the background leaves an outline that the frame lacks.
"""

import numpy as np

from blockadmm._base.arrays import Array
from blockadmm._base.jit import kernel, whole
from blockadmm.models.video.tuning import TUNING

#: What a probe finds.
THING, RELIT, MOVED, GONE = range(4)
# The side of a patch, and how far it is looked for, in strides.
_SIDE, _SEARCH = 7, 6
_WIDE = _SIDE + 2 * _SEARCH
# Where in a region each probe lies. Any first few are far apart.
_PLACES = (np.array([4, 1, 7, 2, 6, 0, 8, 3, 5]) + 0.5) / 9


@kernel
def findings(
    mask: Array, runs: Array, areas: Array, image: Array, background: Array, stride: int
) -> Array:
    """For each region that has an area, the share of its probes with each finding."""
    out, following = np.zeros((len(runs), 4)), np.zeros(len(runs), np.int64)
    last, room = np.arange(len(runs)), np.zeros((7, _WIDE * _WIDE), np.float32)
    for i in range(len(runs)):
        following[last[runs[i, 3]]], last[runs[i, 3]] = i, i
    for region in range(len(runs)):
        if not areas[region]:
            continue
        counts, done = out[region], whole(0)
        while done < len(_PLACES) and counts[THING] < max(done, TUNING.clean_probes):
            i, left = region, int(_PLACES[done] * areas[region])
            while left >= runs[i, 2] - runs[i, 1]:
                i, left = following[i], left - (runs[i, 2] - runs[i, 1])
            y, x = whole(runs[i, 0]), runs[i, 1] + left
            found = _inside(image, background, y, x, stride, room)
            counts[found or _outline(mask, image, background, y, x, done, stride, room)] += 1
            done += 1
        for kind in range(4):
            counts[kind] /= done
    return out


@kernel
def _inside(image: Array, background: Array, y: int, x: int, stride: int, room: Array) -> int:
    own, known, shared, apart, ratio = _moments(image, background, y, x, stride, room)
    if known > TUNING.least_texture**2 and shared > TUNING.kept_texture * np.sqrt(own * known):
        # Light scales the texture with the level. A thing that glows only adds to the level.
        gain = shared / known
        chance = 3 * np.sqrt(max(own / known - gain * gain, 0)) / _SIDE
        scaled = abs(gain - 1) > max(abs(ratio - 1) / 3, chance)
        return RELIT if scaled else THING
    # A plain patch would be found anywhere.
    if own < TUNING.found_nearby**2 * apart:
        return THING
    sums = room[6, : 2 * _SEARCH * (_WIDE + 1) + 1]
    for p in range(len(sums)):
        sums[p] = 0
    for c in range(len(image)):
        _gather(background[c], y, x, stride, whole(_WIDE), room[3 + c])
        for k in range(_SIDE * _SIDE):
            value, shifted = room[c, k], room[3 + c, k // _SIDE * _WIDE + k % _SIDE :]
            for p in range(len(sums)):
                sums[p] += (shifted[p] - value) * (shifted[p] - value)
    bound = TUNING.found_nearby**2 * apart * len(image) * _SIDE * _SIDE
    for p in range(len(sums)):
        if sums[p] < bound and p % _WIDE <= 2 * _SEARCH:
            return MOVED
    return THING


@kernel
def _outline(
    mask: Array, image: Array, background: Array, y: int, x: int, way: int, stride: int, room: Array
) -> int:
    """Walk out of the mask in one of four ways, and see who has the edge there."""
    sign = 1 - (way & 2)
    while mask[y, x]:
        y, x = y + sign * (way & 1), x + sign * (1 - (way & 1))
        if not (0 <= y < mask.shape[0] and 0 <= x < mask.shape[1]):
            return THING
    own, known, _, _, _ = _moments(image, background, y, x, stride, room)
    return GONE if own < TUNING.lost_edge**2 * known else THING


@kernel
def _moments(
    image: Array, background: Array, y: int, x: int, stride: int, room: Array
) -> tuple[float, float, float, float, float]:
    """Of both patches: the variances, the covariance, the mean square difference, the ratio."""
    own = known = shared = apart = 0.0
    level = usual = 1.0
    size = _SIDE * _SIDE
    for c in range(len(image)):
        a, b = room[c], room[3 + c]
        _gather(image[c], y, x, stride, whole(_SIDE), a)
        _gather(background[c], y, x, stride, whole(_SIDE), b)
        sa = sb = aa = bb = ab = 0.0
        for k in range(size):
            sa, sb = sa + a[k], sb + b[k]
            aa, bb, ab = aa + a[k] * a[k], bb + b[k] * b[k], ab + a[k] * b[k]
        own, known = own + aa - sa * sa / size, known + bb - sb * sb / size
        shared, apart = shared + ab - sa * sb / size, apart + aa + bb - 2 * ab
        level, usual = level + sa, usual + sb
    size *= len(image)
    return max(own, 0) / size, max(known, 0) / size, shared / size, apart / size, level / usual


@kernel
def _gather(plane: Array, y: int, x: int, stride: int, side: int, out: Array) -> None:
    for row in range(side):
        line = plane[min(max(y + (row - side // 2) * stride, 0), len(plane) - 1)]
        for k in range(side):
            out[row * side + k] = line[min(max(x + (k - side // 2) * stride, 0), len(line) - 1)]
