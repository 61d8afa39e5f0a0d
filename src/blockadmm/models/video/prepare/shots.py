"""Dividing a clip into shots.

A shot ends where the picture changes at once and for good, in a way that neither the camera's
motion nor its exposure explains. It also ends where the view is lost and another one holds.
"""

import itertools
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from blockadmm._base.arrays import Array, read_only
from blockadmm._base.jit import kernel
from blockadmm.models.video.align.follower import Follower, Glance, Step
from blockadmm.models.video.imaging.blocks import block_means, cell_size
from blockadmm.models.video.imaging.warp import source_of
from blockadmm.models.video.prepare.light import light_on
from blockadmm.models.video.tuning import TUNING


class Cut(NamedTuple):
    """A shot begins. Its first frames may have been given already: these are their `poses`."""

    poses: Sequence[Array] = ()


def steps_of(
    glances: Iterable[Glance], delay: int, *, camera: bool = True, cuts: bool = True
) -> Iterator[Step | Cut]:
    """The step of each frame, once `delay` more have been read, and the cuts between them."""
    past: deque[Step] = deque(maxlen=delay)
    ahead: deque[Step] = deque()
    # The change into each frame of both.
    changes: deque[float] = deque(maxlen=2 * delay + 1)
    follower = Follower(camera)
    for glance in itertools.chain(glances, [None]):
        if glance is not None:
            step = follower.step(glance)
            changes.append(_change(ahead[-1], step) if cuts and ahead else 0.0)
            ahead.append(step)
            if cuts and (poses := follower.turn()):
                yield Cut(poses[: -len(ahead)])
                pairs = zip(ahead, poses[-len(ahead) :], strict=True)
                ahead = deque(Step(old.glance, pose) for old, pose in pairs)
                past.clear()
        while len(ahead) > (0 if glance is None else delay):
            if past and _is_cut(past, ahead, changes):
                yield Cut()
                follower = Follower(camera)
                ahead = deque(follower.step(old.glance) for old in ahead)
                past.clear()
            past.append(ahead.popleft())
            yield past[-1]


def _is_cut(past: Sequence[Step], ahead: Sequence[Step], changes: Sequence[float]) -> bool:
    """Whether no frame ahead looks like any frame before, though neighbours look alike."""
    jump = changes[-len(ahead)]
    if jump < TUNING.cut_change or len(ahead) < 2:
        return False
    usual = sorted(changes)[3 * (len(changes) - 1) // 4]
    least = TUNING.cut_change + (1 - TUNING.cut_change) * usual
    pairs = itertools.product(reversed(past), ahead)
    return jump > max(least, 1.5 * usual) and all(_change(a, b) > least for a, b in pairs)


def _change(before: Step, after: Step) -> float:
    """The share of the cells that neither the camera's shift nor its exposure explains."""
    known, cells = before.glance.cells, after.glance.cells
    least, most = sorted((_colour(known), _colour(cells)))
    if least < TUNING.greyed * most:
        # A night mode can pass for a gain in each channel, but things look different in it.
        return 1.0
    if before.pose is not after.pose:
        height, width = after.glance.frame.shape[:2]
        moved = source_of(np.linalg.solve(before.pose, after.pose), width / 2, height / 2)
        x, y = round(moved[0] - width / 2), round(moved[1] - height / 2)
        if 2 * abs(x) > width or 2 * abs(y) > height:
            return 1.0
        if x or y:
            known, cells = _overlap(before.glance.frame, x, y), _overlap(after.glance.frame, -x, -y)
    known, cells, same = _on_one_scale(known, cells)
    return 1 - (
        same if same > 1 - TUNING.cut_change / 2 else light_on(cells, known, local=False).explained
    )


def _overlap(frame: Array, x: int, y: int) -> Array:
    """The cells of what the frame shares with another, whose first pixel is at (x, y) in it."""
    height, width = frame.shape[:2]
    part = frame[max(y, 0) : height + min(y, 0), max(x, 0) : width + min(x, 0)]
    return block_means(read_only(np.ascontiguousarray(part)), cell_size(height, width), False)


@kernel
def _colour(cells: Array) -> float:
    """How far the channels lie apart."""
    red, green, blue = cells[0].ravel(), cells[len(cells) // 2].ravel(), cells[-1].ravel()
    total = np.float32(0)
    for p in range(len(red)):
        total += abs(red[p] - green[p]) + abs(blue[p] - green[p])
    return float(total)


@kernel
def _on_one_scale(known: Array, cells: Array) -> tuple[Array, Array, float]:
    """Both as levels by their mean deviation, and the share of their values that are alike."""
    a, b = known.reshape(-1), cells.reshape(-1)
    mean = spread = same = np.float32(0)
    for p in range(len(a)):
        mean += (a[p] + b[p]) / np.float32(2 * len(a))
    for p in range(len(a)):
        spread += (abs(a[p] - mean) + abs(b[p] - mean)) / np.float32(2 * len(a))
    scale, middle = (
        np.float32(TUNING.cut_spread / spread if spread else 0),
        np.float32(3 * TUNING.cut_spread),
    )
    out = np.empty((2, *known.shape), np.float32)
    first, second = out[0].reshape(-1), out[1].reshape(-1)
    for p in range(len(a)):
        first[p], second[p] = middle + scale * (a[p] - mean), middle + scale * (b[p] - mean)
        same += np.float32(abs(first[p] - second[p]) < np.float32(TUNING.cell_noise))
    return out[0], out[1], float(same / len(a))
