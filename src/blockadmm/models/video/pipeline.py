"""The default model, stage by stage: from a sample of the frames to what masks are made from."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from blockadmm._base.arrays import Array
from blockadmm._base.threads import Workers
from blockadmm.models.video.background.drift import Drift, follow_drift
from blockadmm.models.video.background.fit import Fitter, cut_of
from blockadmm.models.video.background.ghosts import without_ghosts
from blockadmm.models.video.background.low_rank import LowRank
from blockadmm.models.video.background.start import commonest
from blockadmm.models.video.detect.doubt import shifts
from blockadmm.models.video.detect.noise import pixel_noise
from blockadmm.models.video.detect.reference import Reference
from blockadmm.models.video.prepare.sample import Sample, gather
from blockadmm.models.video.prepare.view import View, view_of
from blockadmm.models.video.settings import Ingredients, Settings
from blockadmm.models.video.tuning import TUNING
from blockadmm.solver.solution import Outcome

Varied = Callable[[Array], Array] | None


class Scene(NamedTuple):
    """What the sampled frames show. `background` is planar float32, on a scale of 0 to 255."""

    view: View
    using: Ingredients
    background: Array
    drift: Drift
    varied: Varied
    cuts: Array
    shifts: bool
    outcome: Outcome

    def reference(self, t: float) -> Reference:
        """What the frames at this time are compared with."""
        return Reference(self.drift.at(t), self.cuts, self.view.unit, self.varied)


def fit_scene(
    frames: list[Array],
    times: Array,
    unit: float,
    roi: Array | None,
    settings: Settings,
    workers: Workers,
) -> Scene:
    """Run every stage on frames sampled at `times`. It empties `frames`, which may be large."""
    static = settings.background == "static"
    using = replace(settings.ingredients, gain=settings.ingredients.gain and static)
    view = view_of(frames, unit, roi, settings.blur)
    sample, blurred = _sampled(frames, view, settings.sensitivity, using, workers)
    start = _start(sample, view.reach, static, using, workers)
    fit = Fitter(cut_of(sample) if static else 1.0, settings, workers)
    background = level = fit(sample.images, start)
    if view.blur and blurred:
        background = fit.sharpened(blurred, view.blur, level)
    drift, varied = Drift(level), None
    if not static:
        # The spread of a pixel's values now measures the light, not the noise.
        sample = sample._replace(noise=sample.floor / 4)
        varied = LowRank(sample.images, level, sample.noise, view.probe).background
    elif using.drift:
        drift = follow_drift(level, sample, times, view.probe, fit)
    noise = _noise(sample, times, view, drift, varied, using, workers)
    cuts = sample.floor + noise * np.float32(TUNING.mask_cut / settings.sensitivity)
    return Scene(view, using, background, drift, varied, cuts, shifts(sample.images), fit.outcome)


def _sampled(
    frames: list[Array], view: View, sensitivity: float, using: Ingredients, workers: Workers
) -> tuple[Sample, Sample | None]:
    """The sample with any blur undone, and a few frames that still have it."""
    sharp = list(workers.map(view.sharp, frames))
    sample = gather(sharp, view.unit, view.probe, workers, sensitivity, gain=using.gain)
    few = frames[:: -(-len(frames) // TUNING.blurred_frames)] if view.blur else []
    frames.clear()
    return sample, gather(few, view.unit, view.probe, workers, 1.0) if few else None


def _start(sample: Sample, reach: int, static: bool, using: Ingredients, workers: Workers) -> Array:
    if not static:
        # A mosaic would join patches under different light.
        return np.median(sample.images[:: -(-len(sample.images) // 16)], axis=0)
    start = commonest(sample, reach, workers)
    return without_ghosts(sample, start, reach, workers) if using.ghosts else start


def _noise(
    sample: Sample,
    times: Array,
    view: View,
    drift: Drift,
    varied: Varied,
    using: Ingredients,
    workers: Workers,
) -> Array:
    def expected(k: int) -> Array:
        return drift.at(times[k]) if varied is None else varied(view.probe.of(sample.images[k]))

    noise = pixel_noise(sample, expected, view.reach, workers)
    return noise if using.pixel_noise else np.full_like(noise, np.median(noise))
