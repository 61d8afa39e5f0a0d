"""The mask of one frame."""

import numpy as np

from blockadmm._base.arrays import Array
from blockadmm.models.video.detect.evidence import Weights, departures
from blockadmm.models.video.detect.reference import Reference
from blockadmm.models.video.imaging.morphology import tidy
from blockadmm.models.video.prepare.probe import gain_of
from blockadmm.models.video.prepare.view import View
from blockadmm.models.video.settings import Ingredients
from blockadmm.models.video.tuning import TUNING


def mask_of(frame: Array, reference: Reference, view: View, using: Ingredients) -> Array:
    """The foreground of a frame of shape (height, width, channels)."""
    frame = view.sharp(frame)
    values = view.probe.read(frame, view.unit)
    gain = gain_of(values, view.probe.of(reference.level)) if using.gain else 1.0
    weights = Weights(
        scale=np.float32(255 * view.unit),
        gain=np.float32(gain),
        shadow=np.float32(TUNING.shadow * using.shadows),
        edge=np.float32(TUNING.edge * using.edges),
        stride=max(view.reach // 2, 1),
    )
    found = np.empty((2, *frame.shape[:2]), np.uint8)
    departures(frame, reference.expected(values / gain), reference.cuts, weights, found)
    mask: Array = found[0]
    if using.coherence:
        # An edge shows on both sides of an outline, so the mask overhangs it.
        mask = tidy(mask, found[1], view.reach, weights.stride * using.edges)
    return mask.view(bool) if view.roi is None else mask.view(bool) & view.roi
