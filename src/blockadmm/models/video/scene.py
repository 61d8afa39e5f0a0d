"""What is known of a window's scene, and marking a frame by it."""

from typing import NamedTuple

import numpy as np

from blockadmm._base.arrays import Array, read_only
from blockadmm.models.video.align.canvas import Aligner, Canvas
from blockadmm.models.video.background.low_rank import Varying
from blockadmm.models.video.detect.doubt import Signs
from blockadmm.models.video.detect.evidence import Weights, weights_of
from blockadmm.models.video.detect.mask import keener, mask_of
from blockadmm.models.video.detect.overlay import Overlay
from blockadmm.models.video.detect.reference import Comparison, Reference, compare, reference_of
from blockadmm.models.video.imaging.planes import grey_of, mixed
from blockadmm.models.video.prepare.view import View
from blockadmm.models.video.settings import Settings
from blockadmm.models.video.tuning import TUNING


class Scene(NamedTuple):
    """The background `level`, on a canvas if the camera moves, and its cells' side `step`.

    `floor` is the least change that counts. `noisy` says that noise has raised the cuts far above.
    `shade` is that of hard shadows.
    """

    settings: Settings
    view: View
    step: int
    level: Array
    varying: Varying | None
    canvas: Canvas | None
    aligner: Aligner | None
    overlay: Overlay | None
    cuts: Array
    floor: float
    noisy: bool = False
    shade: Array | None = None

    @property
    def weights(self) -> Weights:
        """Of the departures."""
        return weights_of(self.view.reach, self.settings.sensitivity, self.settings.stages)

    def reference(self, earlier: Array | None = None, share: float = 1.0) -> Reference:
        """What frames are compared with: that `share` of the way from `earlier`."""
        planes, channels = np.concatenate([self.level, self.cuts]), len(self.level)
        if earlier is None or share >= 1:
            return reference_of(planes, channels, self.step, self.varying)
        fading = reference_of(mixed(earlier, planes, share), channels, self.step, self.varying)
        return fading._replace(earlier=read_only(earlier))

    def handed_to(self, following: "Scene") -> Array | None:
        """The planes in the levels of the next window, if that can fade in."""
        old, new = self.view.levels, following.view.levels
        if self.canvas or following.canvas or self.varying or following.varying:
            return None
        table = (old.values(np.arange(256, dtype=np.float32)) - new.zero) * new.scale
        if np.abs(table - np.arange(256)).max() > 32:
            return None
        level = np.clip(table + 0.5, 0, 255).astype(np.uint8)[self.level]
        return np.concatenate([level, self.cuts])

    def placed(self, image: Array, pose: Array, lost: bool) -> tuple[Array | None, bool]:
        """The homography from a frame to the canvas, and whether the background bears it out."""
        if self.canvas is None or self.aligner is None:
            return None, not lost
        return self.aligner.refined(grey_of(image), self.canvas.placing @ pose, lost=lost)

    def compared(self, image: Array, place: Array | None, reference: Reference) -> Comparison:
        """A frame, as the view reads it, beside its background."""
        return compare(image, place, reference, self.view, self.overlay, self.settings)

    def marked(self, comparison: Comparison, t: int, *, confirmed: bool) -> tuple[Array, Signs]:
        """The mask of frame `t`, and what speaks against it."""
        mask, signs = mask_of(comparison, self.view, self.weights, self.settings.stages, self.shade)
        # On a blank wall there is nothing to confirm the view by.
        if (signs.marked > 0.5 or not confirmed) and _spread(comparison.planes) > self.floor:
            if _spread(comparison.image) < self.floor / 4:
                # A frame that has dropped out shows nothing, and so no thing.
                return np.zeros_like(mask), Signs(0.0, camera=1.0)
            signs = signs._replace(camera=0.0 if confirmed else signs.marked)
        if t % TUNING.faint_spacing == 0 and comparison.earlier is None:
            signs = signs._replace(
                faint=TUNING.faint_spacing * self._faint(comparison, signs.marked)
            )
        return mask, signs._replace(noise=float(self.noisy))

    def _faint(self, comparison: Comparison, marked: float) -> float:
        """The share of the frame that a keener pass adds to what is `marked`, and that is sound."""
        # Where there is no thing, what is a little darker is not its shadow.
        weights = self.weights if marked else self.weights._replace(shadow=np.float32(0))
        lower = keener(comparison, round(TUNING.faint_share * self.floor))
        _, keen = mask_of(lower, self.view, weights, self.settings.stages, self.shade)
        return max(keen.marked - 2 * (keen.light + keen.motion) - marked, 0)


def _spread(planes: Array) -> float:
    return float(planes[0, ::4, ::4].std())
