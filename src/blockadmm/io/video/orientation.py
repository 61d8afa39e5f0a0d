"""The turn or mirroring with which a player shows a stored frame."""

import math
from typing import NamedTuple

import numpy as np
from av.sidedata.sidedata import SideDataContainer
from av.video.frame import VideoFrame

from blockadmm._base.arrays import Array


class Orientation(NamedTuple):
    """Rows and columns are `swapped` first. Then each runs forward (1) or backward (-1)."""

    swapped: bool
    down: int
    across: int

    def sides(self, height: int, width: int) -> tuple[int, int]:
        """The size as shown from the size as stored, or the reverse."""
        return (width, height) if self.swapped else (height, width)

    def shown(self, pixels: Array) -> Array:
        """A view of the stored pixels."""
        return (pixels.swapaxes(0, 1) if self.swapped else pixels)[:: self.down, :: self.across]


def orientation_of(frame: VideoFrame) -> Orientation:
    """The nearest of the eight to the frame's display matrix."""
    a, b, c, d = _matrix(frame)
    swapped = abs(b) + abs(c) > abs(a) + abs(d)
    down, across = (b, c) if swapped else (d, a)
    return Orientation(swapped, -1 if down < 0 else 1, -1 if across < 0 else 1)


def _matrix(frame: VideoFrame) -> tuple[float, float, float, float]:
    """The point (x, y) is shown at (ax + cy, bx + dy)."""
    try:
        # In older PyAV, `frame.side_data` makes a cycle that keeps the frame in memory.
        stored = SideDataContainer(frame).get("DISPLAYMATRIX")  # type: ignore[call-arg]
    except ValueError:
        # Older PyAV also refuses all side data if one kind is new to it.
        angle = math.radians(frame.rotation)
        return math.cos(angle), -math.sin(angle), math.sin(angle), math.cos(angle)
    if stored is None:
        return 1, 0, 0, 1
    a, b, _, c, d = np.frombuffer(bytes(stored), np.int32, 5).tolist()
    return a, b, c, d
