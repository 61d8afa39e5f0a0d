"""What the most similar rows hold."""

import numpy as np

from blockadmm._base.arrays import Array
from blockadmm.models.tables.tuning import TUNING

# The likeness of this many cells is the most that counts, or a wide table would have one neighbour.
_MOST_CELLS = 8


class Donors:
    """Some `rows` of a table, `level` with their gaps and `filled`, and filled in `plain` units."""

    def __init__(self, rows: Array, level: Array, filled: Array, plain: Array) -> None:
        self._rows, self._seen, self._plain = rows, ~np.isnan(level), plain
        self._filled = filled.astype(np.float32)
        self._terms = np.hstack([np.square(self._filled), self._filled]).T

    def estimates(self, rows: Array, level: Array) -> list[Array]:
        """One for each sharpness, for these rows of the same table. No row is its own neighbour."""
        seen, known = ~np.isnan(level), np.nan_to_num(level).astype(np.float32)
        distances = np.hstack([seen, -2 * known], dtype=np.float32) @ self._terms
        own = np.minimum(np.searchsorted(self._rows, rows), len(self._rows) - 1)
        mine = np.flatnonzero(self._rows[own] == rows)
        distances[mine, own[mine]] = np.inf
        count = max(min(TUNING.neighbours, len(self._rows) - 1), 1)
        near = np.argpartition(distances, count - 1, axis=1)[:, :count]
        # In logarithms, cells that agree exactly outweigh one that is far off.
        same = np.where(self._seen[near], np.float32(TUNING.same), np.float32(TUNING.same_as_fill))
        apart = np.log(np.abs(self._filled[near] - known[:, None]) + same)
        unlike = np.einsum("nkd,nd->nk", apart, seen.astype(np.float32))
        unlike -= unlike.min(axis=1, keepdims=True)
        unlike *= _MOST_CELLS / np.maximum(seen.sum(axis=1, keepdims=True), _MOST_CELLS)
        trust = np.where(self._seen[near], 1.0, TUNING.fill_weight)
        values = trust * self._plain[near]
        weights = (np.exp(-power * unlike, dtype=float)[:, None] for power in TUNING.sharpness)
        return [((own @ values) / (own @ trust))[:, 0] for own in weights]
