"""Scoring masks by the rules of the CDnet benchmark."""

from typing import NamedTuple

import numpy as np

from blockadmm._base.arrays import Array


class Counts(NamedTuple):
    """Pixels over a whole sequence: the measures come from the sums, not from a mean of frames."""

    hits: int = 0
    false_alarms: int = 0
    misses: int = 0

    def plus(self, mask: Array, truth: Array) -> "Counts":
        """Add masks. In `truth` 255 moves, 0 and 50 (shadow) do not, 85 and 170 are not scored."""
        # Each level owns the values nearest to it, which lossy files need.
        moving, static = truth > 212, truth < 68
        parts = mask & moving, mask & static, ~mask & moving
        return Counts(
            *(n + int(np.count_nonzero(part)) for n, part in zip(self, parts, strict=True))
        )

    @property
    def precision(self) -> float:
        """The share of the marked pixels that move; 1 if none is marked and none moves."""
        return self._share(self.false_alarms)

    @property
    def recall(self) -> float:
        """The share of the moving pixels that are marked."""
        return self._share(self.misses)

    @property
    def f_measure(self) -> float:
        """The harmonic mean of the two."""
        return self._share((self.false_alarms + self.misses) / 2)

    def _share(self, errors: float) -> float:
        return self.hits / (self.hits + errors) if self.hits else float(not any(self))
