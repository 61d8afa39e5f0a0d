"""Following a slow change of the background within a window.

The background is fitted again at knots, to the sampled frames near each, starting from the knot
before. The nonconvex penalty follows a small step and ignores an object. A pixel takes hold when
its drift passes the window's own background, so a sweep forward is followed by one backward.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from blockadmm._base.arrays import Array
from blockadmm.models.video.imaging.planes import mixed
from blockadmm.models.video.prepare.probe import Probe
from blockadmm.models.video.prepare.sample import Sample
from blockadmm.models.video.tuning import TUNING

#: Gives the background of planar images, from a start.
Fit = Callable[[Array, Array], Array]


class Drift(NamedTuple):
    """A window's background, and its `levels` at the times `knots` if it drifts."""

    level: Array
    knots: Array = np.zeros(0)
    levels: Sequence[Array] = ()

    def at(self, t: float) -> Array:
        """The planar float32 background."""
        if not self.levels:
            return self.level
        place = float(np.interp(t, self.knots, np.arange(len(self.knots))))
        k = min(int(place), len(self.knots) - 2)
        return mixed(self.levels[k], k + 1 - place, self.levels[k + 1], place - k)


def follow_drift(level: Array, sample: Sample, times: Array, probe: Probe, fit: Fit) -> Drift:
    """Fit the knots if the window is long and its probe shows a drift."""
    gaps = round((times[-1] - times[0]) / TUNING.knot_spacing)
    if gaps < 3:
        return Drift(level)
    knots = np.linspace(times[0], times[-1], gaps + 1)
    reach = np.array([-1.0, 1.0]) * (knots[1] - knots[0])
    near = [slice(*np.searchsorted(times, knot + reach)) for knot in knots]
    images = sample.images.reshape(*sample.images.shape[:2], 1, -1)[..., probe.pixels]
    trial = _swept(np.ascontiguousarray(images), near, probe.of(level)[:, None], fit)
    if np.mean(np.ptp(trial, axis=0).max(axis=0) > 2 * sample.floor) <= TUNING.drifting_share:
        return Drift(level)
    return Drift(level, knots, _swept(sample.images, near, level, fit))


def _swept(images: Array, near: list[slice], level: Array, fit: Fit) -> list[Array]:
    for part in near[:-1]:
        level = fit(images[part], level)
    levels = []
    for part in reversed(near):
        level = fit(images[part], level)
        levels.append((level + np.float32(0.5)).astype(np.uint8))
    return levels[::-1]
