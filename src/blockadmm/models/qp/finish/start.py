"""Where interior-point steps start: near ADMM's iterate, and well inside the bounds."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from blockadmm._base.arrays import Array
from blockadmm.models.qp.algebra.kkt import Newton
from blockadmm.models.qp.program import Point, Program, residuals
from blockadmm.models.qp.tuning import TUNING


@dataclass(frozen=True)
class InteriorPoint:
    """The settings of these steps, which also name them in `stages`.

    Attributes:
        margin: How far inside the bounds they start, over the mean slack and the mean price.
        centred: Whether they may start from the least-squares fit to the bounds instead.
    """

    margin: float
    centred: bool


class Sides:
    """The finite sides of the inequalities, each as sign·(Ax − bound) ≥ 0."""

    def __init__(self, program: Program) -> None:
        lower, upper = program.lower, program.upper
        #: For each row, whether it is an equality, and so has no sides.
        self.equal = lower == upper
        low, high = (np.flatnonzero(np.isfinite(b) & ~self.equal) for b in (lower, upper))
        self.rows = np.concatenate([low, high])
        self.signs = np.concatenate([np.ones(len(low)), -np.ones(len(high))])
        self._bounds = np.concatenate([lower[low], upper[high]])

    def slacks(self, image: Array) -> Array:
        """How far Ax is inside each side."""
        return np.asarray(self.signs * (image[self.rows] - self._bounds))

    def summed(self, by_side: Array) -> Array:
        """The sum over each row's sides."""
        return np.bincount(self.rows, by_side, len(self.equal)).astype(float, copy=False)

    def multiplier(self, prices: Array, of_equalities: Array) -> Array:
        """That of each row."""
        return np.where(self.equal, of_equalities, self.summed(self.signs * prices))


class Start(NamedTuple):
    """A point, positive slacks and prices, the size of a price, and a slack's size over that."""

    point: Point
    slacks: Array
    prices: Array
    price: float
    ratio: float


def inner_start(
    program: Program, sides: Sides, newton: Newton, point: Point, method: InteriorPoint
) -> Start:
    """Push the slacks and the prices from zero by more than the point's residuals."""
    margin, least = method.margin, max(method.margin, 1.0)

    def distances(point: Point) -> tuple[Array, Array, float]:
        slope, image = residuals(program, point)
        slacks = sides.slacks(image)
        violation = np.maximum(program.lower - image, image - program.upper).max(initial=0)
        near = np.minimum(np.abs(slacks), largest(point.x))
        return slope, slacks, float(max(least * violation, margin * mean(near))) or 1.0

    slope, slacks, length = distances(point)
    if method.centred and (centre := _centre(program, newton)) is not None:
        there = distances(centre)
        if TUNING.nearer * there[2] < min(length, margin * largest(centre.x)):
            point, (slope, slacks, length) = centre, there
    prices = np.maximum(sides.signs * point.multiplier[sides.rows], 0)
    price = max(least * largest(slope), margin * mean(prices)) or 1.0
    slacks = np.maximum(slacks, 0) + TUNING.push * length
    prices = prices + TUNING.push**2 * length * price / slacks
    point = Point(point.x, sides.multiplier(prices, point.multiplier))
    return Start(point, slacks, prices, price, length / price)


def _centre(program: Program, newton: Newton) -> Point | None:
    """The x whose rows are nearest to their bounds. It moves with an offset, as 0 does not."""
    lower, upper = program.lower, program.upper
    bounds = np.where(np.abs(lower) < np.abs(upper), lower, upper)
    free = np.isinf(bounds)
    give = np.where(free, TUNING.slack_give, TUNING.centre_give)
    if not newton.prepare(give, math.sqrt(TUNING.centre_give)):
        return None
    x, _ = newton.solve(-program.q, np.where(free, 0, bounds), TUNING.accuracy)
    return Point(x, np.zeros(len(give)))


def mean(values: Array) -> float:
    """0 if there are none."""
    return float(values.sum()) / max(len(values), 1)


def largest(values: Array) -> float:
    """The largest magnitude; 0 if there are none."""
    return float(np.abs(values).max(initial=0))
