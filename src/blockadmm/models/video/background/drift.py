"""Following a slow change of the background within a window.

The background is fitted again at knots, to the sampled frames near each, starting from the knot
before. The nonconvex penalty follows a small step and ignores an object. A pixel takes hold when
its drift passes the window's own background, so a sweep forward is followed by one backward.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from blockadmm._base.arrays import Array
from blockadmm.models.video.imaging.planes import as_bytes, mixed
from blockadmm.models.video.prepare.sample import Sample
from blockadmm.models.video.tuning import TUNING

#: Gives the background of a sample, from a start.
Fit = Callable[[Sample, Array], Array]


class Drift(NamedTuple):
    """A window's uint8 background, and its `levels` at the times `knots` if it drifts."""

    level: Array
    knots: Array = np.zeros(0)
    levels: Sequence[Array] = ()

    def at(self, t: float) -> Array:
        """The planar background."""
        if not self.levels:
            return self.level
        place = float(np.interp(t, self.knots, np.arange(len(self.knots))))
        k = min(int(place), len(self.knots) - 2)
        return mixed(self.levels[k], self.levels[k + 1], place - k)


def follow_drift(level: Array, sample: Sample, fit: Fit) -> Drift:
    """Fit the knots if the window is long and a scatter of its pixels shows a drift."""
    times, steady = sample.times, Drift(as_bytes(level))
    gaps = round((times[-1] - times[0]) / TUNING.knot_spacing)
    if gaps < 3 or sample.seen is not None:
        return steady
    knots = np.linspace(times[0], times[-1], gaps + 1)
    reach = np.array([-1.0, 1.0]) * (knots[1] - knots[0])
    near = [slice(*np.searchsorted(times, knot + reach)) for knot in knots]
    pixels = np.sort(np.random.default_rng(0).integers(level[0].size, size=TUNING.probes))
    few, start = (a.reshape(*a.shape[:-2], 1, -1).take(pixels, -1) for a in (sample.images, level))
    trial = _swept(sample._replace(images=few), near, start, fit)
    if np.mean(np.ptp(trial, axis=0).max(axis=0) > 2 * sample.floor) <= TUNING.drifting_share:
        return steady
    return Drift(steady.level, knots, _swept(sample, near, level, fit))


def _swept(sample: Sample, near: list[slice], level: Array, fit: Fit) -> list[Array]:
    for part in near[:-1]:
        level = fit(sample.part(part), level)
    levels = []
    for part in reversed(near):
        level = fit(sample.part(part), level)
        levels.append(as_bytes(level))
    return levels[::-1]
