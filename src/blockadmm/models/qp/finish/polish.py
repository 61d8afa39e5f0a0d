"""Polishing: guess which rows are at a bound, and solve for the point at which they are."""

import numpy as np

from blockadmm._base.arrays import Array
from blockadmm.engine.state import Measurement
from blockadmm.models.qp.algebra.kkt import Newton, System, beyond
from blockadmm.models.qp.optimality import Gauge
from blockadmm.models.qp.program import Point, Program, residuals
from blockadmm.models.qp.tuning import TUNING


def active_sides(program: Program, aim: Array) -> Array:
    """1 for a row that `aim` pushes to its lower bound or that is an equality, −1 for the upper."""
    at_lower = (aim < program.lower) | (program.lower == program.upper)
    return np.where(at_lower, 1, np.where(aim > program.upper, -1, 0))


def polished(
    system: System, gauge: Gauge, point: Point, sides: Array, ratio: float, rounds: int
) -> tuple[Point, Measurement] | None:
    """A point that passes the test, if this guess or a few corrections of it give one."""
    program, newton = system.program, Newton(system)
    equal, changes = program.lower == program.upper, np.inf
    for _ in range(rounds):
        active = sides != 0
        if not newton.prepare(np.where(active, 0.0, TUNING.slack_give * ratio), ratio):
            return None
        bounds = np.where(sides > 0, program.lower, program.upper)
        point = Point(point.x, point.multiplier * active)
        for _ in range(TUNING.polish_solves):
            slope, image, blur = system.residuals(point)
            miss = beyond(np.where(active, bounds - image, 0.0), blur)
            dx, dy = newton.solve(-slope, miss, TUNING.accuracy)
            point = Point(point.x + dx, (point.multiplier + dy) * active)
        wrong = (sides * point.multiplier < 0) & ~equal
        candidate = Point(point.x, np.where(wrong, 0.0, point.multiplier))
        if (measurement := gauge(candidate)).error <= gauge.tol:
            return candidate, measurement
        image = residuals(program, point)[1]
        corrected = np.where(active, sides * ~wrong, active_sides(program, image))
        before, changes = changes, int(np.count_nonzero(corrected != sides))
        if not 0 < changes < before:
            return None
        sides = corrected
    return None
