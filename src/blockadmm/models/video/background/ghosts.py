"""Removing from a background what only stood still for most of the clip.

Once it leaves, such an object is a ghost: a blob whose outline is an edge in the background but not
in the frame. There the frames that show the ghost are right.
"""

import numpy as np

from blockadmm._base.arrays import Array
from blockadmm._base.jit import kernel, whole
from blockadmm._base.threads import Workers
from blockadmm.models.video.imaging.morphology import regions
from blockadmm.models.video.imaging.planes import blobs, distance
from blockadmm.models.video.prepare.sample import Sample
from blockadmm.models.video.tuning import TUNING


def without_ghosts(
    sample: Sample, background: Array, twins: Array, reach: int, workers: Workers
) -> Array:
    """The background with each ghost replaced from the frame that shows it most clearly.

    A blob that joins a ghost to a real object pastes that object in. It is then a ghost itself,
    which the next round removes.
    """
    witnesses = np.s_[:: -(-len(sample.images) // TUNING.ghost_witnesses)]
    (images, seen, *_), repeats = sample.part(witnesses), twins[witnesses]
    background = background.copy()

    def vote(k: int) -> Array:
        image = images[k] if seen is None else np.where(seen[k], images[k], background)
        apart, votes = np.zeros((2, *image.shape[1:]), np.uint8)
        distance(image, background, apart)
        mask = blobs(apart, TUNING.ghost_cut * sample.noise, reach)
        _mark_ghosts(
            image,
            background,
            mask,
            regions(mask, whole(1)),
            reach,
            repeats[k],
            sample.step,
            votes,
        )
        return np.asarray(votes if seen is None else votes * seen[k])

    for _ in range(TUNING.ghost_rounds):
        votes = np.stack(list(workers.map(vote, range(len(images)))))
        counts = (votes > 0).sum(axis=0, dtype=np.uint8)
        rows, columns = np.nonzero(counts >= max(TUNING.ghost_share * len(images), 2))
        best = votes[:, rows, columns].argmax(axis=0)
        background[:, rows, columns] = images[best, :, rows, columns].T
        if len(rows) < 1e-3 * counts.size:
            break
    return np.asarray(background)


@kernel
def _mark_ghosts(
    image: Array,
    background: Array,
    mask: Array,
    runs: Array,
    reach: int,
    twins: Array,
    step: int,
    out: Array,
) -> None:
    """Give each ghost among the regions of `mask` a grade from 1 to 255."""
    height, width = mask.shape
    # For each region: the outline that is the background's edge, the frame's, and the area; and
    # the background's edges on the outline and just outside it; and the area that repeats.
    tally = np.zeros((len(runs), 6))
    for i in range(len(runs)):
        y, start, stop, region = runs[i, 0], runs[i, 1], runs[i, 2], runs[i, 3]
        tally[region, 2] += stop - start
        for x in range(start, stop, step):
            repeats = twins[y // step, x // step] > TUNING.ghost_twins
            tally[region, 5] += repeats * min(step, stop - x)
        over, under = mask[max(y - reach, 0)], mask[min(y + reach, height - 1)]
        for x in range(start, stop):
            across = (x >= stop - reach and stop < width) - (x < start + reach and start > 0)
            along = int(over[x]) - int(under[x])
            if not (across or along):
                continue
            far_y, far_x = y + 3 * reach * along, x + 3 * reach * across
            own = known = changed = outside = 0.0
            for c in range(len(image)):
                ax, ay = _slopes(image[c], y, x, reach)
                bx, by = _slopes(background[c], y, x, reach)
                cx, cy = _slopes(background[c], far_y, far_x, reach)
                own, known = own + ax * ax + ay * ay, known + bx * bx + by * by
                changed, outside = (
                    changed + (ax - bx) ** 2 + (ay - by) ** 2,
                    outside + cx * cx + cy * cy,
                )
            lead = (known**0.5 - own**0.5) * changed**0.5
            tally[region, 0 if lead > 0 else 1] += abs(lead)
            tally[region, 3] += known**0.5
            tally[region, 4] += outside**0.5
    for i in range(len(runs)):
        sums = tally[runs[i, 3]]
        # A rough background has edges everywhere, also around a plain object.
        distinct = sums[3] > TUNING.ghost_distinct * sums[4] and sums[5] > 0.3 * sums[2]
        if distinct and sums[0] > TUNING.ghost_edge * sums[1] and sums[2] > (2 * reach + 1) ** 2:
            # A blob has lost its corners, so the mark reaches a little further.
            grade = np.uint8(255 * sums[0] / (sums[0] + sums[1]))
            for y in range(max(runs[i, 0] - reach, 0), min(runs[i, 0] + reach + 1, height)):
                for x in range(max(runs[i, 1] - reach, 0), min(runs[i, 2] + reach, width)):
                    out[y, x] = max(out[y, x], grade)


@kernel
def _slopes(plane: Array, y: int, x: int, reach: int) -> tuple[float, float]:
    last_y, last_x = plane.shape[0] - 1, plane.shape[1] - 1
    y, x = min(max(y, 0), last_y), min(max(x, 0), last_x)
    across = float(plane[y, min(x + reach, last_x)]) - float(plane[y, max(x - reach, 0)])
    return across, float(plane[min(y + reach, last_y), x]) - float(plane[max(y - reach, 0), x])
