"""The finish of a program on which ADMM is slow: interior-point steps from ADMM's iterate.

They are Mehrotra's predictor and corrector with one of Gondzio's corrections, on the matrix that
ADMM factorises.
"""

import math
import threading
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from blockadmm._base.arrays import Array, norm
from blockadmm.engine.state import Measurement
from blockadmm.models.qp.algebra.kkt import Newton, System, beyond
from blockadmm.models.qp.finish.polish import polished
from blockadmm.models.qp.finish.start import InteriorPoint, Sides, inner_start, largest, mean
from blockadmm.models.qp.optimality import Gauge
from blockadmm.models.qp.program import Point
from blockadmm.models.qp.scaling import Scaled
from blockadmm.models.qp.stepper import ProgramStepper
from blockadmm.models.qp.tuning import TUNING


class _Step(NamedTuple):
    x: Array
    multiplier: Array
    slacks: Array
    prices: Array


class InteriorStepper(ProgramStepper):
    """Each finite side of an inequality has a slack and a price, which both stay positive."""

    def __init__(
        self, scaled: Scaled, system: System, gauge: Gauge, start: Point, method: InteriorPoint
    ) -> None:
        super().__init__(scaled, system, gauge, start)
        program = scaled.program
        self._newton, self._sides = Newton(system), Sides(program)
        with np.errstate(all="ignore"):
            first = inner_start(program, self._sides, self._newton, start, method)
        self.point, self._slacks, self._prices, self._price, self._ratio = first
        self._origin = self.point
        self._records, self._tried = np.full(4, math.inf), math.inf
        self._steps = self._idle = 0
        #: Whether the steps no longer lead anywhere.
        self.ended = False

    def advance(
        self, penalty: float, budget: int, interrupt: threading.Event
    ) -> Sequence[Measurement]:
        sizes = self._step()
        measurement = self._reached(self.point, self._gauge(self.point))
        error = measurement.error
        self._watch(np.array([*sizes, error]))
        near = error < min(TUNING.polish_level, self._tried / TUNING.polish_gain)
        if near or self.ended or error <= self._gauge.tol:
            self._tried = error
            if (found := self._polished()) and not error < found[1].error:
                self.ended = False
                return [self._reached(*found)]
        if error <= self._gauge.tol:
            return self._last_digits(measurement, budget)
        # An infinite violation tells the driver that this stage is over.
        return [measurement._replace(violation=math.inf) if self.ended else measurement]

    def _watch(self, sizes: Array) -> None:
        better = sizes < TUNING.progress * self._records
        self._records = np.where(better, sizes, self._records)
        self._steps, self._idle = self._steps + 1, 0 if better.any() else self._idle + 1
        self.ended |= self._idle >= TUNING.idle_steps or self._steps >= TUNING.most_steps

    def _polished(self) -> tuple[Point, Measurement] | None:
        sides, point = self._sides, self.point
        guess = sides.summed(sides.signs * (self._ratio * self._prices > self._slacks))
        guess = np.where(sides.equal, 1, np.where(guess * point.multiplier > 0, guess, 0))
        rounds = TUNING.interior_rounds
        return polished(self._system, self._gauge, point, guess, self._ratio, rounds)

    def _last_digits(self, first: Measurement, budget: int) -> list[Measurement]:
        """Where polishing fails, go on for as long as each step gains."""
        batch, enough = [first], TUNING.extra_gain * self._gauge.tol
        while len(batch) < min(budget, TUNING.extra_steps) and self.least > enough:
            self._step()
            if not (measurement := self._gauge(self.point)).error < self.least:
                break
            batch.append(self._reached(self.point, measurement))
        self.point = self.best
        return batch

    def _step(self) -> tuple[float, float, float]:
        """Take one step. Returns the two residuals and the mean product that it set out from."""
        program, sides, point = self._scaled.program, self._sides, self.point
        slacks, prices, signs, rows = self._slacks, self._prices, sides.signs, sides.rows
        slope, image, blur = self._system.residuals(point)
        excess = beyond(sides.slacks(image) - slacks, blur[rows])
        miss = beyond(np.where(sides.equal, program.lower - image, 0.0), blur)
        stiffness = sides.summed(prices / slacks) + 1 / TUNING.slack_give / self._ratio
        # Rounding in dependent equalities must move no multiplier by more than a usual price.
        give = np.where(sides.equal, blur / self._price, 1 / stiffness)

        def direction(change: Array, share: float, accuracy: float) -> _Step:
            """Newton's, for this change of slack·price and this share of the residuals."""
            pull = sides.summed(signs * (change - share * prices * excess) / slacks)
            dx, dy = self._newton.solve(-share * slope, share * miss + give * pull, accuracy)
            # Taken from dλ, the error of the solve is not magnified by a tiny slack.
            ds = signs * (give * (pull - dy))[rows] + share * excess
            dz = (change - prices * ds) / slacks
            # At a tiny slack that difference cancels, while dλ is exact.
            dz += signs * prices / slacks * (give * (dy - sides.summed(signs * dz)))[rows]
            return _Step(dx, dy, ds, dz)

        if not (self._newton.prepare(give, self._ratio) and self._take(self._chosen(direction))):
            self.ended = True
        return largest(miss) + largest(excess), largest(slope), mean(slacks * prices)

    def _chosen(self, direction: Callable[[Array, float, float], _Step]) -> _Step:
        """The predictor shows how far the products can fall, and the corrector aims there."""
        products = self._slacks * self._prices
        step = direction(-products, 1.0, TUNING.predictor_accuracy)
        if not (now := mean(products)) > 0:
            return step
        primal, dual = self._lengths(step, 1.0)
        kept = min(mean(self._products(step, primal, dual)) / now, 1.0)
        centring = max(max(kept, 0.0) ** 3, TUNING.least_centring)
        # The second-order term of a predictor that is cut short would swamp the rest.
        trust = 1.0 if min(primal, dual) > TUNING.short_step else primal * dual
        aim, share = centring * now, 1 - TUNING.residual_lag * centring
        change = aim - products - trust * step.slacks * step.prices
        step = direction(change, share, TUNING.accuracy)
        if min(lengths := self._lengths(step, TUNING.boundary)) > TUNING.long_step:
            return step
        longer = (min(length + TUNING.stretch * (1 + length), 1.0) for length in lengths)
        trial, wide = self._products(step, *longer), TUNING.neighbourhood
        change += np.maximum(np.clip(trial, aim / wide, aim * wide) - trial, -aim * wide)
        other = direction(change, share, TUNING.accuracy)
        return other if sum(self._lengths(other, TUNING.boundary)) > sum(lengths) else step

    def _products(self, step: _Step, primal: float, dual: float) -> Array:
        return (self._slacks + primal * step.slacks) * (self._prices + dual * step.prices)

    def _lengths(self, step: _Step, share: float) -> tuple[float, float]:
        """How far the slacks and the prices can go. P ties the two together."""
        primal = share / float((-step.slacks / self._slacks).max(initial=share))
        dual = share / float((-step.prices / self._prices).max(initial=share))
        if len(self._scaled.program.P.values):
            primal = dual = min(primal, dual)
        return primal, dual

    def _take(self, step: _Step) -> bool:
        if not math.isfinite(sum(float(part.sum()) for part in step)):
            return False
        primal, dual = self._lengths(step, TUNING.boundary)
        self._slacks = self._slacks + primal * step.slacks
        self._prices = self._prices + dual * step.prices
        x, multiplier = self.point
        multiplier = self._sides.multiplier(self._prices, multiplier + dual * step.multiplier)
        self.point = Point(x + primal * step.x, multiplier)
        moved, turned = (norm(a - b) for a, b in zip(self.point, self._origin, strict=True))
        if moved > 0 and turned > 0:
            limit = TUNING.largest_change
            self._ratio *= min(max(moved / turned / self._ratio, 1 / limit), limit)
        return True
