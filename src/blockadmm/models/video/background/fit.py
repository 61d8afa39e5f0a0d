"""Running the engine on a sample of frames."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from blockadmm._base.arrays import Array, read_only
from blockadmm._base.threads import Workers
from blockadmm.engine.status import Status
from blockadmm.models.video.background.blurred import BlurredStepper
from blockadmm.models.video.background.low_rank import Varying, course_of, varying_of
from blockadmm.models.video.background.reweight import reweighted
from blockadmm.models.video.background.static import StaticStepper, run
from blockadmm.models.video.prepare.blur import Blur
from blockadmm.models.video.prepare.frames import Frames
from blockadmm.models.video.prepare.sample import Sample
from blockadmm.models.video.settings import Settings
from blockadmm.models.video.tuning import TUNING
from blockadmm.solver.solution import Outcome


@dataclass(frozen=True)
class Fitter:
    """Fits backgrounds, and keeps how each run went."""

    settings: Settings
    workers: Workers
    runs: list[Outcome] = field(default_factory=list)

    def __call__(self, sample: Sample, start: Array) -> Array:
        """The static background, as a planar image."""
        return np.asarray(self.spanned(sample, np.ones((1, len(sample.images))), start[None])[0])

    def roughly(self, sample: Sample, start: Array) -> Array:
        """Nearly the same, by reweighted means alone."""
        cuts, ones = [255 * cut_of(sample)] * TUNING.reweightings, np.ones((1, len(sample.images)))
        return np.asarray(reweighted(sample, ones, start[None], cuts, self.workers)[0])

    def spanned(
        self, sample: Sample, basis: Array, start: Array, wider: Sequence[float] = ()
    ) -> Array:
        """A picture for each row of the basis. `wider` cuts lead a poor start to its valley."""
        cut, settings = cut_of(sample), self.settings
        cuts = [255 * cut * factor for factor in (*wider, *[1] * TUNING.reweightings)]
        start = reweighted(sample, basis, start, cuts, self.workers)
        frames = Frames(read_only(np.moveaxis(sample.images, 1, -1)), 1 / 255)
        penalty, first = (
            settings.penalty.stretched(cut),
            start.transpose(2, 3, 1, 0) / np.float32(255),
        )
        stepper = StaticStepper(
            frames, penalty, settings.tol or 0, self.workers, first, basis=basis, seen=sample.seen
        )
        self.runs.append(_whole(run(stepper, penalty, settings.controls)))
        return np.ascontiguousarray(255 * stepper.background.transpose(3, 2, 0, 1))

    def varied(self, sample: Sample, cells: Array, level: Array) -> Varying | None:
        """The background of a sample whose frames keep their own light, unless its rank is 1."""
        basis, unexplained, outcome = course_of(
            cells, sample.floor / 4, self.settings.controls.max_iter
        )
        if outcome.status != Status.CONVERGED:
            self.runs.append(outcome)
        if len(basis) == 1 or (
            unexplained > TUNING.most_sparse and self.settings.background == "auto"
        ):
            return None
        start = np.concatenate([level[None], np.zeros((len(basis) - 1, *level.shape), np.float32)])
        pictures = self.spanned(sample, basis, start, TUNING.wider_cuts)
        return varying_of(pictures, sample.step)

    def sharpened(self, blurred: Sample, blur: Blur, start: Array) -> Array:
        """The sharp background of a blurred sample."""
        penalty = self.settings.penalty.stretched(cut_of(blurred))
        data = blurred.images / np.float32(255)
        stepper = BlurredStepper(data, blur, penalty, start / 255, self.workers)
        self.runs.insert(0, _whole(run(stepper, penalty, self.settings.controls, blurred=True)))
        return np.asarray(255 * stepper.background)

    @property
    def outcome(self) -> Outcome:
        """The run of the background, or else the first that did not converge."""
        return next((r for r in self.runs if r.status != Status.CONVERGED), self.runs[0])


def cut_of(sample: Sample) -> float:
    """On the length of a pixel's vector of channels, with brightness up to 1."""
    return TUNING.fit_cut * sample.noise * math.sqrt(sample.images.shape[1]) / 255


def _whole(outcome: Outcome) -> Outcome:
    """The fit is a small part of the job, so Ctrl-C ends the job and not just the fit."""
    if outcome.status == Status.INTERRUPTED:
        raise KeyboardInterrupt
    return outcome
