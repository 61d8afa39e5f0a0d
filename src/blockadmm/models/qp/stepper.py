"""The tuned stepper of quadratic programs."""

import math
import threading
from collections.abc import Sequence

import numpy as np

from blockadmm.engine.state import Iterate, Measurement, Stepper
from blockadmm.models.qp.algebra.kernels import Factors, iterate
from blockadmm.models.qp.algebra.kkt import System
from blockadmm.models.qp.finish.polish import active_sides, polished
from blockadmm.models.qp.model import row_weights
from blockadmm.models.qp.optimality import Gauge
from blockadmm.models.qp.program import Point, residuals
from blockadmm.models.qp.scaling import Scaled
from blockadmm.models.qp.tuning import TUNING


class ProgramStepper(Stepper):
    """What the steppers of a program share: a point in level units, and its measurement."""

    in_place = True

    def __init__(self, scaled: Scaled, system: System, gauge: Gauge, start: Point) -> None:
        self.dtype, self.point = np.dtype(np.float64), start
        self._scaled, self._system, self._gauge = scaled, system, gauge
        #: The point with the least residuals so far.
        self.best, self.least = start, math.inf

    def current(self) -> Iterate:
        return self._scaled.outward(self.point)

    def _reached(self, point: Point, measurement: Measurement) -> Measurement:
        self.point = point
        if measurement.error < self.least:
            self.best, self.least = point, measurement.error
        return measurement


class SplittingStepper(ProgramStepper):
    """ADMM on x and z = Ax, in batches that are measured at their end.

    It polishes when a batch leaves the same rows at their bounds as the one before.
    """

    def __init__(self, scaled: Scaled, system: System, gauge: Gauge, start: Point) -> None:
        super().__init__(scaled, system, gauge, start)
        program = scaled.program
        self._weights = row_weights(program)
        self._x, self._running = start.x.copy(), start.multiplier.copy()
        image = residuals(program, start)[1]
        self._z = np.clip(image, program.lower, program.upper)
        self._batches = self._next_try = 0
        self._factorise(TUNING.penalty)
        self._sides = active_sides(program, image - self._give * start.multiplier)
        self._tried, self._warm = np.empty(0), bool(start.multiplier.any())

    def advance(
        self, penalty: float, budget: int, interrupt: threading.Event
    ) -> Sequence[Measurement]:
        if self._warm:
            # After a small change the same rows often bind, and then one Newton step is enough.
            self._warm, self._tried = False, self._sides
            if found := self._polish(self.point):
                return [self._reached(*found)]
        if penalty != self._penalty:
            self._factorise(penalty)
        program, count = self._scaled.program, min(budget, TUNING.batch)
        multiplier = np.empty(len(self._z))
        state = self._x, self._z, self._running, multiplier
        iterate(program, self._factors, self._shift, self._give, TUNING.dual_step, count, *state)
        point = Point(self._x.copy(), multiplier)
        measurement = self._gauge(point)
        self._batches += 1
        if better := self._polished_if_due(point, measurement):
            return [measurement] * (count - 1) + [self._reached(*better)]
        return [self._reached(point, measurement)] * count

    def _factorise(self, penalty: float) -> None:
        self._penalty, self._give = penalty, 1 / (penalty * self._weights)
        self._shift = TUNING.proximal_weight * penalty
        while (factors := self._system.factors(self._shift, self._give)) is None:
            if self._shift == math.inf:
                raise ValueError("the data span too many orders of magnitude for float64")
            self._shift *= TUNING.damping_rise
        self._factors: Factors = factors

    def _polished_if_due(
        self, point: Point, measurement: Measurement
    ) -> tuple[Point, Measurement] | None:
        sides = active_sides(self._scaled.program, self._z - self._give * point.multiplier)
        moved = np.count_nonzero((sides != self._sides) & (self._weights <= 1))
        self._sides = sides
        settled = moved <= TUNING.settled_share * len(sides) + TUNING.settled_rows
        due = settled and self._batches >= self._next_try and not np.array_equal(sides, self._tried)
        if not (due or measurement.error <= self._gauge.tol):
            return None
        self._tried, self._next_try = sides, 2 * self._batches + 1
        found = self._polish(point)
        return found if found and not measurement.error < found[1].error else None

    def _polish(self, point: Point) -> tuple[Point, Measurement] | None:
        ratio, rounds = 1 / self._penalty, TUNING.polish_rounds
        return polished(self._system, self._gauge, point, self._sides, ratio, rounds)
