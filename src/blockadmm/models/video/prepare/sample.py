"""The frames that a background is fitted to, in 8 bits and under equal light.

An image here is planar, with shape (channels, height, width), on a scale of 0 to 255.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from blockadmm._base.arrays import Array
from blockadmm._base.jit import kernel
from blockadmm._base.threads import Workers
from blockadmm.models.video.imaging.planes import read_row
from blockadmm.models.video.prepare.probe import SATURATED, Probe, gain_of
from blockadmm.models.video.tuning import TUNING


class Sample(NamedTuple):
    """The images, the typical noise of a pixel, and the floor of every cut."""

    images: Array
    noise: float
    floor: float


def gather(
    frames: Sequence[Array],
    unit: float,
    probe: Probe,
    workers: Workers,
    sensitivity: float,
    *,
    gain: bool = True,
) -> Sample:
    """The sample of these frames of shape (height, width, channels)."""
    values = np.stack([probe.read(frame, unit) for frame in frames])
    middle = np.median(values, axis=0)
    gains = np.array([gain_of(own, middle) if gain else 1.0 for own in values], np.float32)
    images = np.empty((len(frames), frames[0].shape[2], *frames[0].shape[:2]), np.uint8)

    def convert(k: int) -> None:
        _to_planes(frames[k], np.float32(255 * unit), gains[k], images[k])

    list(workers.map(convert, range(len(frames))))
    values = images.reshape(*images.shape[:2], -1)[..., probe.pixels].astype(np.float32)
    floor = float(TUNING.floor_share * np.clip(np.quantile(values.max(axis=1), 0.999), 64, 255))
    floor /= sensitivity
    return Sample(images, max(_spread(values), floor / 4), floor)


def _spread(values: Array) -> float:
    """The noise, from the densest quarter of each pixel's values: the rest may be foreground."""
    ranked, span = np.sort(values, axis=0), max(len(values) // 4, 1)
    return TUNING.quarter_to_noise * float(
        np.median((ranked[span:] - ranked[:-span]).min(axis=0).mean(axis=0))
    )


@kernel
def _to_planes(frame: Array, scale: np.float32, gain: np.float32, out: Array) -> None:
    height, width, channels = frame.shape
    row, factor = np.empty((3, width), np.float32), np.float32(1) / gain
    for y in range(height):
        read_row(frame, y, scale, row)
        for c in range(channels):
            source, line = row[c], out[c, y]
            for x in range(width):
                value = source[x] * factor if source[x] < SATURATED else source[x]
                line[x] = np.int32(
                    min(max(value + np.float32(0.5), np.float32(0)), np.float32(255))
                )
