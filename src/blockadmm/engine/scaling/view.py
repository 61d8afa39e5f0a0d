"""A run on a conditioned problem, as its owner sees it."""

import threading
from collections.abc import Callable, Sequence

from blockadmm._base.saved import Saved
from blockadmm.engine.scaling.units import Conditioned, Units
from blockadmm.engine.state import Iterate, Measurement, Stepper


class InUserUnits(Stepper):
    """Advances `inner`, and shows its iterates in the units of the given problem."""

    def __init__(self, inner: Stepper, conditioned: Conditioned) -> None:
        self.inner, self._conditioned = inner, conditioned
        self.problem, self.dtype, self.scale = conditioned.given, inner.dtype, inner.scale

    def advance(
        self, penalty: float, budget: int, interrupt: threading.Event
    ) -> Sequence[Measurement]:
        measurements = self.inner.advance(penalty, budget, interrupt)
        self.scale = self.inner.scale
        return measurements

    def current(self) -> Iterate:
        return self._conditioned.outward(self.inner.current())

    def deferred(self) -> Callable[[], Iterate]:
        inner = self.inner.deferred()
        return lambda: self._conditioned.outward(inner())

    def previous(self) -> Iterate | None:
        before = self.inner.previous()
        return before and self._conditioned.outward(before)

    def saved(self) -> Saved:
        """The point in the user's units, and beside it what a resumed run needs to be exact."""
        now = self.current()
        return {
            "point": {"blocks": dict(now.blocks), "multiplier": now.multiplier},
            "units": self._conditioned.units._asdict(),
            "conditioned": self.inner.saved(),
        }

    def restore(self, saved: Saved) -> None:
        self.inner.restore(saved["conditioned"])
        self.scale = self.inner.scale


def saved_units(run: Saved | None) -> Units | None:
    """The units that a saved run is in, which another machine might round otherwise."""
    if run is None:
        return None
    return Units(**run["stepper"]["units"]) if "units" in run["stepper"] else Units.unchanged()
