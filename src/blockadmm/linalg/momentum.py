"""Nesterov's momentum with restarts, for the inner iterations of a prox or a block step."""

import math
from collections.abc import Callable

from blockadmm._base.arrays import Array, inner, norm

_MOST_STEPS = 5000


def accelerate(
    step: Callable[[Array], tuple[Array, float]], x: Array, gain: float, most: int = _MOST_STEPS
) -> float:
    """Iterate a proximal gradient step until it moves `gain` times as far as it did at first.

    `step` returns its result, and the length under which a move is only noise; it keeps whatever
    its caller needs of the last result. Returns the length of the last move.
    """
    ahead, momentum, goal = x, 1.0, 0.0
    for count in range(most):
        new, noise = step(ahead)
        correction, move = ahead - new, new - x
        remaining = norm(correction)
        if count == 0:
            goal = gain * remaining
        if not remaining > max(goal, noise):
            break
        if inner(correction, move) > 0:
            momentum = 1.0
        previous, momentum = momentum, (1 + math.sqrt(1 + 4 * momentum**2)) / 2
        x, ahead = new, new + (previous - 1) / momentum * move
    return remaining
