"""What a frame is compared with, and passing smoothly from one such thing to the next."""

from collections.abc import Callable
from typing import NamedTuple

from blockadmm._base.arrays import Array
from blockadmm.models.video.imaging.planes import mixed


class Reference(NamedTuple):
    """A planar float32 background and each pixel's cut, where 255 is 1/unit of the input.

    `varied` gives the background for a frame's values at the probe, if it depends on them.
    """

    level: Array
    cuts: Array
    unit: float
    varied: Callable[[Array], Array] | None = None

    def expected(self, values: Array) -> Array:
        """The background of the frame with these values."""
        return self.level if self.varied is None else self.varied(values)

    def after(self, earlier: "Reference", share: float) -> "Reference":
        """This much of the way from an earlier reference to this one."""
        ratio = self.unit / earlier.unit
        old = (1 - share) * ratio

        def varied(values: Array) -> Array:
            return mixed(earlier.expected(values / ratio), old, self.expected(values), share)

        return Reference(
            mixed(earlier.level, old, self.level, share),
            mixed(earlier.cuts, old, self.cuts, share),
            self.unit,
            self.varied and varied,
        )
