"""How the frames of a window are read."""

from typing import NamedTuple

import numpy as np

from blockadmm._base.arrays import Array, read_only
from blockadmm.models.video.imaging.morphology import reach_of
from blockadmm.models.video.prepare.blur import Blur, wraps_around
from blockadmm.models.video.prepare.probe import Probe
from blockadmm.models.video.tuning import TUNING


class View(NamedTuple):
    """Values times `unit` lie in [0, 1]. `reach` is the radius of a neighbourhood."""

    unit: float
    roi: Array | None
    reach: int
    probe: Probe
    blur: Blur | None

    def sharp(self, frame: Array) -> Array:
        """The frame with the blur undone, if there is one."""
        if self.blur is None:
            return frame
        sharp = self.blur.undone(np.moveaxis(frame, -1, 0).astype(np.float32))
        return read_only(np.ascontiguousarray(np.moveaxis(np.clip(sharp, 0, 1 / self.unit), 0, -1)))


def view_of(frames: list[Array], unit: float, roi: Array | None, sigma: float | None) -> View:
    """The view of these frames, which have a Gaussian blur of `sigma` pixels."""
    shape, blur = frames[0].shape[:2], None
    if sigma:
        periodic = wraps_around(np.moveaxis(np.mean(frames[::4], axis=0), -1, 0))
        blur = Blur(sigma, shape, periodic=periodic, damping=TUNING.damping)
    return View(unit, roi, reach_of(*shape), Probe.inside(shape, roi), blur)
