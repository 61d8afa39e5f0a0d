"""The order of a run: ADMM while it is quick, then interior-point steps, then ADMM again."""

import math

import numpy as np

from blockadmm.engine.driver import Stage
from blockadmm.engine.methods.schedules import FixedPenalty
from blockadmm.engine.status import Status
from blockadmm.engine.verdict.stalls import Patience
from blockadmm.models.qp.algebra.kkt import System
from blockadmm.models.qp.finish.interior import InteriorStepper
from blockadmm.models.qp.finish.start import InteriorPoint
from blockadmm.models.qp.model import METHOD, SCHEDULE
from blockadmm.models.qp.optimality import Gauge
from blockadmm.models.qp.program import Point, Program
from blockadmm.models.qp.scaling import equilibrated
from blockadmm.models.qp.stepper import ProgramStepper, SplittingStepper
from blockadmm.models.qp.tuning import TUNING


class Plan:
    """The stages of one run. The driver asks for the next when one has stalled."""

    def __init__(self, program: Program, tol: float, start: Point | None = None) -> None:
        self.scaled = scaled = equilibrated(program)
        self.gauge, system = Gauge(scaled.program, scaled.cost, tol), System(scaled.program)
        self._parts = scaled, system, self.gauge
        self._starts = [TUNING.warm_start] * (start is not None) + list(TUNING.starts)
        zero = Point(np.zeros(len(program.q)), np.zeros(len(program.lower)))
        first = SplittingStepper(*self._parts, zero if start is None else scaled.inward(start))
        self._steppers: list[ProgramStepper] = [first]
        window = math.ceil(TUNING.window_work * system.work / TUNING.batch)
        patience = Patience(min(window, TUNING.longest_window), TUNING.window_gain)
        self.first = Stage(METHOD, first, SCHEDULE, patience, self._next, bounded=True)

    @property
    def in_doubt(self) -> bool:
        """Whether interior-point steps have failed, as they do if there is no solution."""
        return any(isinstance(s, InteriorStepper) and s.ended for s in self._steppers)

    @property
    def exhausted(self) -> bool:
        """Whether every attempt at them has failed, and only ADMM is left."""
        return len(self._steppers) > 1 and isinstance(self._steppers[-1], SplittingStepper)

    @property
    def best(self) -> Point:
        """The point with the least residuals so far, in level units."""
        return min(self._steppers, key=lambda stepper: stepper.least).best

    def _next(self, status: Status, penalty: float) -> Stage:
        stepper: ProgramStepper
        if not self._starts:
            self._steppers.append(stepper := SplittingStepper(*self._parts, self.best))
            patience = Patience(TUNING.last_window, TUNING.last_gain)
            # Without a fallback the driver would stretch the window with max_iter.
            return Stage(METHOD, stepper, SCHEDULE, patience, lambda *_: None, bounded=True)
        method = InteriorPoint(*self._starts.pop(0))
        stepper = InteriorStepper(*self._parts, self._steppers[0].point, method)
        self._steppers.append(stepper)
        return Stage(method, stepper, FixedPenalty(penalty), fallback=self._next, bounded=True)
