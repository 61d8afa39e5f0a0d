"""Anderson acceleration of a fixed-point iteration, kept only while it helps."""

import math

import numpy as np
from scipy.linalg.lapack import dposv

from blockadmm._base.arrays import Array, norm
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
        self._pause = self._wait = 0
        self.forget()

    def forget(self) -> None:
        """Drop the history."""
        self._stored = 0
        self._last: tuple[Array, Array, float] | None = None
        self._proposed = False

    def propose(self, result: Array, change: Array) -> Array | None:
        """Where to go on from, given an iteration's result and its change; None is the result."""
        length, last = norm(change), self._last
        if self._proposed and last is not None:
            if not length <= last[2]:
                self.forget()
                self._wait = self._pause = min(2 * self._pause + 1, 64)
                return last[0]
            self._pause //= 2
        self._last, self._proposed = (result, change, length), False
        if last is None or not 0 < length < math.inf or self._proposals >= _MOST_PROPOSALS:
            return None
        used = self._store(result - last[0], change - last[1])
        self._wait -= 1
        gram = self._gram[:used, :used]
        if self._wait >= 0 or not 0 < (ridge := _RIDGE * gram.trace()) < math.inf:
            return None
        # The second term keeps the weights small where the changes hardly differ.
        ridge += 1e-10 * length**2
        # On small problems, the checks of NumPy's solver would cost more than a block's step.
        *_, weights, failed = dposv(gram + ridge * np.eye(used), self._changes[:used] @ change)
        if failed:
            return None
        self._proposed, self._proposals = True, self._proposals + 1
        return np.asarray(result - weights.astype(result.dtype) @ self._results[:used])

    def _store(self, result: Array, change: Array) -> int:
        if not self._results.size:
            rows = max(1, min(self._memory, _MOST_BYTES // (result.nbytes + 8 * change.size)))
            self._results = np.zeros((rows, result.size), result.dtype)
            self._changes, self._gram = np.zeros((rows, change.size)), np.zeros((rows, rows))
        row = self._stored % len(self._gram)
        self._stored += 1
        used = min(self._stored, len(self._gram))
        self._results[row], self._changes[row] = result, change
        self._gram[row, :used] = self._gram[:used, row] = self._changes[:used] @ self._changes[row]
        return used
