"""The test behind `converged`. It reads only x and the multiplier, however they were found.

Each row and each column is judged by its own terms, so a large one hides no other. An offset in x
inflates those terms, so they count only up to sizes that no offset changes: the slack of the
inequalities, and the gradient.
"""

import math

import numpy as np

from blockadmm._base.arrays import Array
from blockadmm._base.jit import kernel
from blockadmm.engine.state import Measurement
from blockadmm.models.qp.program import Point, Program, Rows
from blockadmm.models.qp.tuning import TUNING

# A bound or a cost this far under the largest is what rounding left of a zero.
_NOISE = 1e-13
# Far along a ray the terms are huge. Their rounding is excused only up to this many times the data.
_FAR = 1e4
# Where the gradient vanishes, its change across the slack stands in for it, in this many times
# the share that rounding is allowed.
_CURVED = 1e3
# No row can be nearer to its bound than this share of its terms, whatever its price.
_NEAREST = 2e-15
_LAST_DIGIT = 1e-16
# A multiplier this far under the mean gradient is that of a row which does not bind.
_IDLE = 1e-6


class Gauge:
    """Measures points of one program, which is in level units."""

    def __init__(self, program: Program, cost: float, tol: float) -> None:
        self.program, self.tol, self._cost = program, tol, cost
        self._share = min(max(TUNING.least_share, TUNING.rounding / tol), 1.0) if tol else 1.0
        bounds = np.abs(np.concatenate([program.lower, program.upper]))
        self._least = float(bounds[bounds > 0].min(initial=1.0))

    def __call__(self, point: Point) -> Measurement:
        """The dual residual is the worst of stationarity, complementarity and the duality gap."""
        primal, dual, objective, violation, slope = _measured(
            self.program, *point, self._share, self._least, TUNING.small_share
        )
        if not math.isfinite(objective + violation + slope):
            primal = dual = math.inf
        return Measurement(primal, dual, objective / self._cost, violation, slope)


@kernel
def _with_terms(matrix: Rows, x: Array, out: Array) -> None:
    """The product, the sum of its terms' magnitudes, and the sum of the entries' magnitudes."""
    starts, columns, values = matrix
    for i in range(len(starts) - 1):
        total = terms = weight = 0.0
        for k in range(starts[i], starts[i + 1]):
            term = values[k] * x[columns[k]]
            total, terms, weight = total + term, terms + abs(term), weight + abs(values[k])
        out[0, i], out[1, i], out[2, i] = total, terms, weight


@kernel
def _small(sizes: Array, share: float, noise: float) -> float:
    """A power of two with about this share of the sizes above `noise` under it; 0 if none are."""
    counts, total = np.empty(2048), 0
    for e in range(2048):
        counts[e] = 0
    for k in range(len(sizes)):
        if noise + 1e-300 < sizes[k] < 1e300:
            counts[math.frexp(sizes[k])[1] + 1024] += 1
            total += 1
    seen = 0.0
    for e in range(2048):
        seen += counts[e]
        if seen > share * total:
            return math.ldexp(1.0, e - 1025)
    return 0.0


@kernel
def _lengths(
    program: Program, x: Array, multiplier: Array, by_row: Array, by_column: Array, small: float
) -> tuple[float, float, float]:
    """Three lengths: the mean slack, a small one that the data set, and the largest such."""
    q, lower, upper = program.q, program.lower, program.upper
    n, m = len(x), len(lower)
    pinned, loose = np.empty(n + m), np.empty(m)
    slacks = sides = distances = curved = widest = pulls = 0.0
    for j in range(n):
        pulls += abs(by_column[0, j] + q[j]) / n
    for i in range(m):
        image, terms = by_row[0, i], by_row[1, i]
        above, below = image - lower[i], upper[i] - image
        bound = abs(lower[i]) if above < below else abs(upper[i])
        slack = min(above, below)
        # A bound far beyond the row's terms, such as 1e12 for "none", says nothing of sizes.
        pinned[n + i] = bound if bound <= 2 * terms or slack <= 0 else 0.0
        widest = max(widest, pinned[n + i])
        loose[i] = 0.0
        if lower[i] < upper[i] and bound < np.inf:
            if slack > _NOISE * terms and abs(multiplier[i]) <= _IDLE * pulls:
                loose[i] = slack
            slacks += min(max(slack, 0.0), terms)
            sides += 1
    for j in range(n):
        pinned[j] = 0.0
        if by_column[2, j] > 0:
            if abs(q[j]) <= 2 * by_column[1, j]:
                pinned[j] = abs(q[j]) / by_column[2, j]
                widest = max(widest, pinned[j])
            distances += min(abs(by_column[0, j] + q[j]) / by_column[2, j], abs(x[j]))
            curved += 1
    # Without inequalities, the distance to the objective's own minimum stands in for the slack.
    room = slacks / sides if sides > 0 else distances / max(curved, 1.0)
    # A few huge slacks would lift the mean, and so the median holds it down.
    median = _small(loose, 0.5, _NOISE * widest)
    room = min(room, 4 * median) if median > 0 else room
    return room, _small(pinned, small, _NOISE * widest), widest


@kernel
def _measured(
    program: Program, x: Array, multiplier: Array, share: float, least: float, small: float
) -> tuple[float, float, float, float, float]:
    """Both residuals and the objective; then the plain relative residuals, to balance a penalty.

    No size counts as less than `share` of its own terms, nor as less than a hundredth of that of
    the largest, since rounding blurs as much.
    """
    q, lower, upper = program.q, program.lower, program.upper
    n, m = len(x), len(multiplier)
    by_row, by_column, pull = np.empty((3, m)), np.empty((3, n)), np.empty((2, n))
    _with_terms(program.A, x, by_row)
    _with_terms(program.P, x, by_column)
    starts, columns, values = program.A
    for j in range(n):
        pull[0, j], pull[1, j] = 0.0, 0.0
    for i in range(m):
        for k in range(starts[i], starts[i + 1]):
            pull[0, columns[k]] += values[k] * multiplier[i]
            pull[1, columns[k]] += abs(values[k] * multiplier[i])
    room, pinned, widest = _lengths(program, x, multiplier, by_row, by_column, small)
    length = pinned if pinned > 0 else least
    widest = max(widest, length)
    room = min(room, widest)

    sizes = np.empty(n)
    longest = costs = steepest = gradients = heaviest = 0.0
    for j in range(n):
        bend, bend_terms, weight = by_column[0, j], by_column[1, j], by_column[2, j]
        sizes[j] = min(
            abs(q[j]) + bend_terms, abs(bend + q[j]) + min(_CURVED * share, 1.0) * weight * room
        )
        longest, costs = max(longest, abs(x[j])), max(costs, abs(q[j]))
        steepest, gradients = max(steepest, abs(q[j]), abs(bend)), max(gradients, abs(bend + q[j]))
    for j in range(n):
        # Multipliers may be huge and cancel. Their rounding excuses no more than the gradient does.
        own = min(abs(q[j]) + by_column[1, j], _FAR * costs if costs > 0 else np.inf)
        pull[1, j] = own + min(pull[1, j], gradients / share)
        heaviest = max(heaviest, pull[1, j])
    blur = min(max(length, 1e-2 * longest), _FAR * widest)
    slope = 1.0
    if costs > 0 or len(program.P.values) > 0:
        noise = 1e-2 * share * (heaviest if costs > 0 else max(heaviest, length))
        slope = max(_small(sizes, small, _NOISE * gradients), noise)

    dual = drift = worth = objective = gap_terms = unbalanced = forces = 0.0
    for j in range(n):
        gradient, extent = by_column[0, j] + q[j], min(abs(x[j]), room)
        miss, size = gradient - pull[0, j], max(sizes[j], slope, share * pull[1, j])
        # A gradient that is mostly rounding proves nothing.
        dual = max(dual, (abs(miss) + _LAST_DIGIT * by_column[1, j]) / size)
        drift += miss * math.copysign(extent, x[j])
        gap_terms += min(abs(q[j]) + by_column[1, j], pull[1, j]) * extent
        worth += abs(gradient) * extent
        objective += x[j] * (gradient + q[j]) / 2
        unbalanced, forces = max(unbalanced, abs(miss)), max(forces, abs(pull[0, j]))

    primal = violation = gap = 0.0
    for i in range(m):
        image, terms, price = by_row[0, i], min(by_row[1, i], _FAR * widest), abs(multiplier[i])
        size = min(max(terms, length), room)
        if lower[i] < upper[i]:
            size = min(size, upper[i] - lower[i])
        size = max(size, share * terms, share * blur)
        miss = max(lower[i] - image, image - upper[i], 0.0)
        primal, violation = max(primal, miss / size), max(violation, miss)
        if price > 0:
            bound = lower[i] if multiplier[i] > 0 else upper[i]
            away = abs(image - bound)
            dual = max(dual, price * away / (max(price, slope) * size))
            violation = max(violation, min(away, price))
            gap += price * max(away - _NEAREST * terms, 0.0)
            gap_terms += min(price, max(gradients, slope)) * max(terms, blur)
    unit = slope * max(min(length, room), share * blur)
    dual = max(dual, (gap + abs(drift)) / max(min(abs(objective), worth), unit, share * gap_terms))
    return primal, dual, objective, violation / widest, unbalanced / max(steepest, forces, slope)
