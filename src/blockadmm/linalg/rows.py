"""Fitting each row of a matrix, on its own, as a combination of given factors."""

import numpy as np

from blockadmm._base.arrays import MAD_TO_DEVIATION, Array

_CHUNK_ENTRIES = 2**22
# Up to this many columns, one of them can outweigh all others on a factor.
_NARROW = 30


def weighted_scores(rows: Array, weights: Array, factors: Array, ridge: float) -> Array:
    """For each row, the s that minimises Σ weights·(row − s @ factors)² + ridge·‖s‖²."""
    rank, columns = factors.shape
    scores, height = np.zeros((len(rows), rank)), max(_CHUNK_ENTRIES // max(rank * columns, 1), 1)
    for first in range(0, len(rows), height):
        part = slice(first, first + height)
        weighted = weights[part, None, :] * factors
        system = weighted @ factors.T + ridge * np.eye(rank)
        scores[part] = np.linalg.solve(system, weighted @ rows[part, :, None])[..., 0]
    return scores


def robust_scores(rows: Array, factors: Array) -> Array:
    """The scores of rows that hold outliers, and NaN for gaps, on orthonormal factors.

    Least absolute deviations find the outliers; the fit to the other entries is then unbiased.
    """
    seen, known = 1.0 * ~np.isnan(rows), np.nan_to_num(rows)
    weights, least = seen, 1e-9 * np.abs(known).max(axis=1, keepdims=True) + 1e-300
    for step in range(36):
        scores = weighted_scores(known, weights, factors, 1e-14)
        misfit = np.abs(known - scores @ factors) * seen
        if step < 32:
            weights = seen / np.maximum(misfit, least)
        else:
            if step == 32 and rows.shape[1] <= _NARROW:
                misfit = _least_trimmed(known, seen, factors, misfit)
            # As many entries as there are factors are fitted exactly, and say nothing of the noise.
            middle = (
                rows.shape[1] - np.maximum(seen.sum(axis=1, keepdims=True) - len(factors), 1) / 2
            )
            noise = np.take_along_axis(np.sort(misfit), middle.astype(int), axis=1)
            weights = seen / (1 + (misfit / (3 * MAD_TO_DEVIATION * noise + least)) ** 8)
        weights /= np.maximum(weights.mean(axis=1, keepdims=True), 1e-300)
    return scores


def _least_trimmed(known: Array, seen: Array, factors: Array, misfit: Array) -> Array:
    """This misfit, or that of a fit without one column: whichever fits most entries best."""
    counted = (seen.sum(axis=1, keepdims=True) + len(factors) + 1) // 2

    def cost(own: Array) -> Array:
        ranked = np.sort(np.where(seen > 0, own, np.inf))
        return np.asarray(np.where(np.arange(own.shape[1]) < counted, ranked, 0).sum(axis=1))

    least = cost(misfit)
    for without in 1 - np.eye(known.shape[1]):
        scores = weighted_scores(known, seen * without, factors, 1e-14)
        own = np.abs(known - scores @ factors) * seen
        better = (found := cost(own)) < least
        misfit, least = np.where(better[:, None], own, misfit), np.minimum(found, least)
    return misfit
