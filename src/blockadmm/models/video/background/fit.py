"""Running the engine on a sample of frames."""

import math
from dataclasses import dataclass, field

import numpy as np

from blockadmm._base.arrays import Array, read_only
from blockadmm._base.threads import Workers
from blockadmm.engine.status import Status
from blockadmm.models.video.background.blurred import BlurredStepper
from blockadmm.models.video.background.static import StaticStepper, run
from blockadmm.models.video.prepare.blur import Blur
from blockadmm.models.video.prepare.frames import Frames
from blockadmm.models.video.prepare.sample import Sample
from blockadmm.models.video.settings import Settings
from blockadmm.models.video.tuning import TUNING
from blockadmm.solver.solution import Outcome


@dataclass(frozen=True)
class Fitter:
    """Fits backgrounds with the penalty stretched to `cut`, and keeps how each run went."""

    cut: float
    settings: Settings
    workers: Workers
    runs: list[Outcome] = field(default_factory=list)

    def __call__(self, images: Array, start: Array) -> Array:
        """The static background of planar images."""
        frames = Frames(read_only(np.moveaxis(images, 1, -1)), 1 / 255)
        penalty = self.settings.penalty.stretched(self.cut)
        first = np.moveaxis(start, 0, -1) / np.float32(255)
        stepper = StaticStepper(frames, penalty, self.settings.tol or 0, self.workers, first)
        self.runs.append(_whole(run(stepper, penalty, self.settings.controls)))
        return np.ascontiguousarray(np.moveaxis(255 * stepper.background, -1, 0))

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
