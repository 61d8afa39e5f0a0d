"""The prox of the total variation in one dimension, exactly and in linear time.

This is Johnson's dynamic program (2013). Going right, the slope of the least cost so far is a
rising piecewise linear function of the latest entry. Each difference clips it to ±weight, which
drops knots at both ends and adds one at each. Going back, each entry is its right neighbour held
between the two places where that clipping began.
"""

import numpy as np

from blockadmm._base.arrays import Array
from blockadmm._base.jit import kernel


def flattened(v: Array, weights: Array) -> Array:
    """The minimiser of Σ weights·|x[k + 1] − x[k]| + ‖x − v‖²/2, along the first axis."""
    # The knots' sums would round away what a large level leaves of the signal.
    level = v.mean(axis=0, dtype=np.float64)
    lines = np.array((v - level).reshape(len(v), -1).T, order="C")
    spread = np.broadcast_to(weights, (len(v) - 1, *v.shape[1:])).reshape(len(v) - 1, -1)
    # No weight above this changes the answer.
    enough = 2 * np.abs(lines).sum(axis=1, keepdims=True)
    _flatten(lines, np.array(np.minimum(spread.T, enough), order="C"), np.empty((4, 2 * len(v))))
    return np.asarray(lines.T.reshape(v.shape) + level, v.dtype)


@kernel
def _flatten(lines: Array, weights: Array, room: Array) -> None:
    """Each knot has a place, and what crossing it rightwards adds to the rate and the height."""
    places, rates, heights, limits = room[0], room[1], room[2], room[3]
    size = lines.shape[1]
    for line in range(len(lines)):
        x, first, last, before = lines[line], size, size - 1, 0.0
        for k in range(size):
            weight = weights[line, k] if k < size - 1 else 0.0
            rate, height = 1.0, -x[k] - before
            while first <= last and rate * places[first] + height < -weight:
                rate, height = rate + rates[first], height + heights[first]
                first += 1
            low = (-weight - height) / rate
            top_rate, top_height = 1.0, before - x[k]
            while first <= last and top_rate * places[last] + top_height > weight:
                top_rate, top_height = top_rate - rates[last], top_height - heights[last]
                last -= 1
            high = (weight - top_height) / top_rate
            first, last = first - 1, last + 1
            places[first], rates[first], heights[first] = low, rate, height + weight
            places[last], rates[last], heights[last] = high, -top_rate, weight - top_height
            x[k], limits[k], before = low, high, weight
        for k in range(size - 2, -1, -1):
            x[k] = min(max(x[k + 1], x[k]), limits[k])
