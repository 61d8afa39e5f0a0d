"""Robust PCA with nonconvex penalties, by following the noise level down.

At noise level σ the model is ½‖E‖² plus penalties that cut singular values at the size of such
noise, and entries at 3σ. A large σ leaves few local minima. The run starts there and lowers σ to
what the residual shows, or to the level that the caller gave.
"""

import math
import threading
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from blockadmm._base.arrays import MAD_TO_DEVIATION, Array, norm, with_magnitudes
from blockadmm._base.saved import Saved
from blockadmm.engine.methods import ADMM
from blockadmm.engine.state import Measurement
from blockadmm.functions.entrywise import Entrywise
from blockadmm.models.pca.data import Data
from blockadmm.models.pca.model import Model
from blockadmm.models.pca.stepper import AnyRows, PCAStepper
from blockadmm.models.pca.tuning import TUNING

# Just above the threshold of Yang, Pong and Chen.
METHOD = ADMM(1.01)


class Family(NamedTuple):
    """The penalties at unit scale. `weight` is the cut of entries over that of singular values."""

    singular: Entrywise
    sparse: Entrywise
    weight: float | None

    @property
    def convex(self) -> bool:
        """Whether both penalties are."""
        return self.singular.traits.convex and self.sparse.traits.convex

    def at(self, level: float, reach: float, rank_share: float = 0.0) -> Model:
        """The model for noise of spectral norm level·reach; `rank_share` is the rank per entry."""
        cut = TUNING.singular_margin * reach * level
        if self.weight is not None:
            entry_cut = self.weight * cut
        elif self.sparse.traits.convex:
            entry_cut = TUNING.huber_margin * level
        else:
            # The nuclear norm shrinks L, and S must not take what it leaves for outliers.
            bias = cut * math.sqrt(rank_share) if self.singular.traits.convex else 0.0
            entry_cut = TUNING.entry_margin * (level + bias)
        return Model(self.singular.stretched(cut), self.sparse.stretched(entry_cut), 1.0)


class GraduatedStepper(PCAStepper):
    """Starts from the rough L of `rows`, with singular values `sigma`, and lowers the level."""

    SAVED = {**PCAStepper.SAVED, "level": "level", "next": "_next", "rank": "_rank_share"}
    # Each iteration reads entries of L.
    _thin = False
    _next: float

    def __init__(
        self, family: Family, data: Data, noise: float | None, rows: AnyRows, sigma: Array
    ) -> None:
        super().__init__(
            family.at(1.0, 1.0), rows, data.size, flipped=data.flipped, small=data.small
        )
        self._family, self._given, self._reach = family, bool(noise), data.noise_reach
        size = data.values.size
        self._entries = data.observed * size
        picks = np.random.default_rng(0).integers(size, size=TUNING.noise_entries)
        self._picks = np.arange(size) if size <= TUNING.noise_entries else np.sort(picks)
        typical = norm(sigma) / math.sqrt(size) or data.size / math.sqrt(self._entries) or 1.0
        # An offset says nothing of the noise, though its rounding does.
        rest = TUNING.offset_share * norm(sigma[1:]) / math.sqrt(size) or typical
        self._least = noise or TUNING.least_level * min(typical, max(rest, 1e-5 * typical))
        self._next = max(
            self._least, TUNING.first_level * typical, 0.0 if noise else 2 * self._shown()
        )
        self._rank_share = float(np.sum(sigma > self._next * self._reach)) / self._entries
        self._set(self._next)
        rows.restart(self.model.sparse)

    def restore(self, saved: Saved) -> None:
        super().restore(saved)
        self._set(self.level)

    def advance(
        self, penalty: float, budget: int, interrupt: threading.Event
    ) -> Sequence[Measurement]:
        if self._next < self.level:
            self._set(self._next)
        (last,) = super().advance(penalty, budget, interrupt)
        goal = self._least if self._given else max(self._least, self._shown())
        if goal >= (1 if goal == self._least else 0.95) * self.level:
            return [last]
        if last.dual < TUNING.settled:
            self._next = max(goal, TUNING.descent * self.level)
        # The iterate is stationary, at best, for a model that is not the last.
        return [last._replace(dual=max(last.dual, 1 - goal / self.level))]

    def _set(self, level: float) -> None:
        self.level = level
        self.model = self._family.at(level, self._reach, self._rank_share)
        self.dual_floor = level * math.sqrt(self._entries)

    def _shown(self) -> float:
        """The noise level that D − L shows, allowing for the noise that L has fitted."""
        misfits = self.rows.misfits(self._picks)
        if not misfits.size:
            return 0.0
        rank = len(self.shrunk.after)
        fitted = rank * (sum(self.rows.shape) - rank) / self._entries
        return _deviation(misfits) / math.sqrt(max(1 - fitted, 0.05))


def _deviation(sample: Array) -> float:
    """The root of E|e|² for normal noise e, from a sample with outliers."""
    if sample.dtype.kind != "c":
        return float(MAD_TO_DEVIATION * np.median(np.abs(sample)))
    # Rayleigh's median holds only for circular noise. Along its own two axes any noise is normal,
    # also that of real data turned by a phase.
    phases = with_magnitudes(sample, np.abs(sample), np.ones(1))
    turned = sample * np.exp(-0.5j * np.angle(np.sum(phases**2)))
    return math.hypot(_deviation(turned.real), _deviation(turned.imag))
