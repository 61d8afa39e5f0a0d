"""Reading the residuals of a run: is it done, stuck, or running away?"""

import math
from typing import NamedTuple

from blockadmm._base.arrays import epsilon
from blockadmm._base.saved import Stateful
from blockadmm.engine.state import Measurement, Stepper
from blockadmm.engine.status import Status

_RUNAWAY = 1e7
# The iterations between looks for a rounding floor and for a proof that there is no solution.
_SHORT_WINDOW = 25


class Patience(NamedTuple):
    """A run has stalled if `window` iterations do not bring its best error down by `gain`."""

    window: int = 2000
    gain: float = 0.999


class _Window(Stateful):
    """The least value of each stretch of iterations, against the least before it."""

    SAVED = {"seen": "_seen", "earlier": "_earlier", "least": "_least"}

    def __init__(self, length: int) -> None:
        self._length, self._seen = length, 0
        self._earlier = self._least = math.inf

    def stuck(self, value: float, gain: float) -> bool:
        """Add a value. True at the end of a stretch that did not improve by `gain`."""
        if value < self._least:
            self._least = value
        self._seen += 1
        if self._seen % self._length:
            return False
        stuck = not self._least < gain * self._earlier
        self._earlier, self._least = min(self._earlier, self._least), math.inf
        return stuck


class StallDetector(Stateful):
    """Judges one stepper's lack of progress. Convergence is the driver's to declare.

    If a theorem keeps the run `bounded`, a large violation is no reason to give up.
    """

    SAVED = {
        "long": "_long",
        "short": "_short",
        "early": "_early",
        "seen": "_seen",
        "level": "level",
    }

    def __init__(self, stepper: Stepper, tol: float, patience: Patience, *, bounded: bool) -> None:
        self._stepper, self._tol, self._gain = stepper, tol, patience.gain
        self._noise = 20 * epsilon(stepper.dtype)
        self._long = _Window(patience.window)
        self._short = _Window(_SHORT_WINDOW)
        #: Whether the latest iteration ended a short stretch with next to no progress.
        self.level = False
        self._runaway = math.inf if bounded else _RUNAWAY
        self._early = 0.0
        self._seen = 0

    def verdict(self, last: Measurement) -> Status | None:
        """A reason to give up after this iteration, if there is one."""
        self._seen += 1
        if not math.isfinite((error := last.error) + last.violation):
            return Status.DIVERGED
        if self._seen <= 10 or self._early == 0:
            self._early = max(self._early, last.violation, self._stepper.scale)
        if last.violation > self._runaway * self._early:
            return Status.DIVERGED
        self.level = self._short.stuck(error, 0.9)
        if self.level and self._at_rounding_floor(last):
            return Status.STALLED
        if self._long.stuck(error, self._gain):
            return Status.DIVERGED if self.growing(last) else Status.STALLED
        return None

    def growing(self, last: Measurement) -> bool:
        """Whether the constraint is violated far more than anything at the start explains."""
        return last.violation > 100 * self._early

    def _at_rounding_floor(self, last: Measurement) -> bool:
        primal_done = last.primal <= max(self._tol, self._noise)
        return primal_done and last.dual <= max(self._tol, 30 * last.rounding, self._noise)
