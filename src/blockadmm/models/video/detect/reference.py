"""What a frame is compared with, and bringing the two to one view and one light."""

from typing import NamedTuple

import numpy as np

from blockadmm._base.arrays import Array, read_only
from blockadmm.models.video.background.low_rank import Varying
from blockadmm.models.video.detect.overlay import Overlay
from blockadmm.models.video.imaging.blocks import cell_size, planar_means
from blockadmm.models.video.imaging.warp import on_blocks, warp_floats, warped
from blockadmm.models.video.prepare.light import Light, light_on, unchanged
from blockadmm.models.video.prepare.view import View
from blockadmm.models.video.settings import Settings


class Reference(NamedTuple):
    """The background at one time, on the canvas if there is one.

    `planes` is uint8: the background's channels, then any planes of cuts. `cells` holds the means
    of the former. While one window's background fades into the next, `earlier` is the first.
    """

    planes: Array
    cells: Array
    varying: Varying | None
    earlier: Array | None = None


class Comparison(NamedTuple):
    """A frame and its reference's planes, both in the frame's view and the reference's light.

    `place` takes the frame to the canvas. `inside` is 1 where the canvas holds the pixel.
    """

    image: Array
    planes: Array
    light: Light
    place: Array | None = None
    inside: Array | None = None
    earlier: Array | None = None


def reference_of(planes: Array, channels: int, step: int, varying: Varying | None) -> Reference:
    """Of these planes, with cells of this side."""
    return Reference(read_only(planes), planar_means(planes[:channels], step), varying)


def compare(
    image: Array,
    place: Array | None,
    reference: Reference,
    view: View,
    overlay: Overlay | None,
    settings: Settings,
) -> Comparison:
    """For a frame as `view` reads it."""
    (planes, known, varying, earlier), inside = reference, None
    channels, step = len(image), cell_size(*image.shape[1:])
    cells = planar_means(image, step) + view.outside
    if varying:
        under = varying.cells
        if place is not None:
            flat = under.reshape(-1, *under.shape[2:])
            under = warp_floats(flat, on_blocks(place, step), *cells.shape[1:])
        level = varying.under(cells, under.reshape(len(varying.cells), *cells.shape))
        planes = np.concatenate([level, planes[channels:]])
    if place is not None:
        planes, inside = warped(planes, place, image.shape[1:], channels)
    if varying or place is not None:
        known = planar_means(planes[:channels], step)
    light = unchanged(channels)
    if settings.stages.exposure:
        light = light_on(cells, known, local=settings.local_light)
    lit = light.undo(image, planes[:channels], step)
    if overlay:
        overlay.excuse(image, lit, planes[:channels])
    return Comparison(read_only(lit), read_only(planes), light, place, inside, earlier)
