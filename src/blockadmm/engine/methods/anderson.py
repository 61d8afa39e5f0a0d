"""Anderson acceleration of a fixed-point iteration, kept only while it helps."""

import math

import numpy as np

from blockadmm._base.arrays import Array, norm
from blockadmm._base.jit import bare_kernel
from blockadmm._base.saved import Stateful

# The guarantees are those of the plain method, which takes over after this many extrapolations.
_MOST_PROPOSALS = 20_000
_MOST_BYTES = 2**29
_RIDGE = 1e-12


class Anderson(Stateful):
    """Combines the last results so that the same combination of their changes is least.

    A proposal whose own change turns out larger than the one before is taken back. Each such
    failure in a row doubles the pause before the next try.
    """

    SAVED = {
        name: f"_{name}"
        for name in (
            *("proposals", "results", "changes", "gram", "stored"),
            *("pause", "wait", "last", "proposed"),
        )
    }

    def __init__(self, memory: int) -> None:
        self._memory, self._proposals = memory, 0
        self._results = self._changes = self._gram = np.empty((0, 0))
        self._pause, self._wait, self._room = 0, 0, np.empty((memory + 1, memory))
        self.forget()

    def forget(self) -> None:
        """Drop the history."""
        self._stored = 0
        self._last: tuple[Array, Array, float] | None = None
        self._proposed = False

    def propose(self, result: Array, change: Array) -> Array | None:
        """Where to go on from, given an iteration's result and its change; None is the result."""
        length, last = norm(change), self._last
        if last is not None and len(last[1]) != len(change):
            # A checkpoint of format 1 may hold a longer state.
            self._results, last = np.empty((0, 0)), None
            self.forget()
        if self._proposed and last is not None:
            if not length <= last[2]:
                self.forget()
                self._wait = self._pause = min(2 * self._pause + 1, 64)
                return last[0]
            self._pause //= 2
        self._last, self._proposed = (result, change, length), False
        if last is None or not 0 < length < math.inf or self._proposals >= _MOST_PROPOSALS:
            return None
        if not self._results.size:
            rows = max(1, min(self._memory, _MOST_BYTES // (result.nbytes + 8 * change.size)))
            self._results = np.zeros((rows, result.size), result.dtype)
            self._changes, self._gram = np.zeros((rows, change.size)), np.zeros((rows, rows))
        self._stored, self._wait = self._stored + 1, self._wait - 1
        proposal = np.empty(len(result) * (self._wait < 0), result.dtype)
        memory = self._results, self._changes, self._gram, self._room
        # The last term keeps the weights small where the changes hardly differ.
        if not _combine(
            *memory, self._stored, result, change, *last[:2], proposal, 1e-10 * length**2
        ):
            return None
        self._proposed, self._proposals = True, self._proposals + 1
        return proposal


@bare_kernel
def _combine(
    results: Array,
    changes: Array,
    gram: Array,
    lower: Array,
    stored: int,
    result: Array,
    change: Array,
    last_result: Array,
    last_change: Array,
    proposal: Array,
    ridge: float,
) -> bool:
    """Store the latest differences, and write the proposal if it has room and is to be had."""
    row, used, trace = (stored - 1) % len(gram), min(stored, len(gram)), 0.0
    for j in range(len(result)):
        results[row, j] = result[j] - last_result[j]
    for j in range(len(change)):
        changes[row, j] = change[j] - last_change[j]
    # With the right-hand side as the last row of `lower`, factorising does the forward solve too.
    for a in range(used):
        product = side = 0.0
        for j in range(len(change)):
            product += changes[a, j] * changes[row, j]
            side += changes[a, j] * change[j]
        gram[row, a] = gram[a, row] = product
        lower[used, a] = side
    for a in range(used):
        trace += gram[a, a]
    if not (len(proposal) and 0 < trace < math.inf):
        return False
    for b in range(used):
        for a in range(b, used + 1):
            total = gram[a, b] if a < used else lower[a, b]
            for c in range(b):
                total -= lower[a, c] * lower[b, c]
            lower[a, b] = (
                total / lower[b, b] if a > b else math.sqrt(total + ridge + _RIDGE * trace)
            )
        if not lower[b, b] > 0:
            return False
    for j in range(len(result)):
        proposal[j] = result[j]
    for a in range(used - 1, -1, -1):
        weight = lower[used, a] / lower[a, a]
        for c in range(a):
            lower[used, c] -= weight * lower[a, c]
        for j in range(len(result)):
            proposal[j] -= weight * results[a, j]
    return True
