"""The scale on which a column of numbers is most nearly symmetric, and has a spread of 1."""

from typing import NamedTuple

import numpy as np

from blockadmm._base.arrays import Array
from blockadmm.models.tables.tuning import TUNING

_QUANTILES = 0.02, 0.1, 0.25, 0.5, 0.75, 0.9, 0.98
# Those of a normal variable at 0.02 and 0.98 lie this far apart.
_SPAN = 4.107
# Quantiles of fewer values say nothing of the skew.
_LEAST_VALUES = 20


class Scale(NamedTuple):
    """z = ((x + shift)^power − centre)/spread, with the logarithm for the power 0.

    Under `least`, the root or the logarithm goes on as its tangent, so that any number has a place.
    """

    power: float = 1.0
    shift: float = 0.0
    least: float = 0.0
    centre: float = 0.0
    spread: float = 1.0

    def forward(self, x: Array) -> Array:
        """Values in the column's units, on this scale."""
        if self.power != 1:
            inside = np.maximum(x + self.shift, self.least)
            x = self._bent(inside) + (x + self.shift - inside) * self._slope(self.least)
        return np.asarray((x - self.centre) / self.spread)

    def back(self, z: Array) -> Array:
        """The reverse."""
        x = self.centre + self.spread * z
        if self.power == 1:
            return np.asarray(x)
        inside = np.maximum(x, self._bent(self.least))
        own = np.square(inside) if self.power else np.exp(np.minimum(inside, 700))
        return np.asarray(own + (x - inside) / self._slope(self.least) - self.shift)

    def slope(self, x: Array) -> Array:
        """That of `forward`."""
        if self.power == 1:
            return np.full(np.shape(x), 1 / self.spread)
        return np.asarray(self._slope(np.maximum(x + self.shift, self.least)) / self.spread)

    def _bent(self, x: Array | float) -> Array:
        return np.asarray(np.sqrt(x) if self.power else np.log(x))

    def _slope(self, x: Array | float) -> Array:
        return np.asarray(0.5 / np.sqrt(x) if self.power else np.reciprocal(x))


def scale_of(seen: Array, *, bent: bool | None = None) -> Scale:
    """That of these values. `bent` demands a root or a logarithm, or forbids them."""
    marks = np.quantile(seen, _QUANTILES)
    options = [Scale()]
    if bent is not False and marks[0] < marks[-1] and (bent or len(seen) >= _LEAST_VALUES):
        # A few negative values among positive ones are errors, and must not decide the scale.
        above = seen[seen > min(marks[0], 0)] - min(marks[0], 0)
        step = float(above.min())
        shift = 0.0 if marks[0] > 0 else step - float(marks[0])
        if marks[0] >= 0 or bent:
            options = [*options[bool(bent) :], *(Scale(p, shift, step) for p in (0.5, 0.0))]
    gains = {1.0: TUNING.root_gain, 0.5: 0.0, 0.0: TUNING.log_gain}
    best = min(options, key=lambda scale: abs(_skew(scale.forward(marks))) - gains[scale.power])
    ends, own = best.forward(marks), best.forward(seen)
    spread = (ends[-1] - ends[0]) / _SPAN or np.abs(own - ends[3]).max() / _SPAN
    return best._replace(centre=float(ends[3]), spread=float(spread or max(abs(ends[3]), 1)))


def _skew(marks: Array) -> float:
    widths = marks[:3:-1] - marks[:3]
    return float(
        np.mean((marks[:3:-1] + marks[:3] - 2 * marks[3]) / np.where(widths > 0, widths, 1))
    )
