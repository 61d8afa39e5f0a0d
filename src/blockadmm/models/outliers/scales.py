"""Robust sizes of the columns of a table, and of their noise."""

import numpy as np

from blockadmm._base.arrays import MAD_TO_DEVIATION, Array
from blockadmm.models.outliers.tuning import TUNING

# The deviation of a standard normal variable that is cut off at ±3.
_TRIM, _TRIMMED_DEVIATION = 3.0, 0.9866


def column_scales(table: Array) -> tuple[Array, Array, Array]:
    """The centre and spread of each column, and the least noise that it has in those units."""
    centre = np.nanmedian(table, axis=0)
    distance = np.abs(table - centre)
    spread = MAD_TO_DEVIATION * np.nanmedian(distance, axis=0)
    floor = np.full(len(spread), TUNING.least_noise)
    for j in np.flatnonzero(spread == 0):
        others = distance[distance[:, j] > 0, j]
        spread[j] = np.median(others) if others.size else abs(centre[j]) or 1.0
        # In a column of flags, or of mostly zeros, the other values are not all outliers.
        if others.size > 0.05 * np.count_nonzero(~np.isnan(distance[:, j])):
            floor[j] = 0.4
    return centre, spread, floor


def column_noise(residuals: Array, spread: Array) -> Array:
    """The deviation of each column of residuals (NaN = missing), outliers aside."""
    size = np.abs(residuals)
    rough = MAD_TO_DEVIATION * np.nanmedian(size, axis=0)
    inside = size <= _TRIM * rough
    count = inside.sum(axis=0)
    noise = np.sqrt((np.where(inside, size, 0) ** 2).sum(axis=0) / count) / _TRIMMED_DEVIATION
    return _pooled(np.maximum(noise, TUNING.least_noise), count, spread)


def _pooled(noise: Array, count: Array, spread: Array) -> Array:
    """Few rows give rough levels: pull them together as far as chance explains their scatter."""
    logs, chance = np.log(noise), 1 / count
    # Noise may be alike over the spreads, or alike in the table's own units.
    offset = min((np.zeros(len(logs)), np.log(spread)), key=lambda by: float(np.var(logs + by)))
    common = np.mean(logs + offset) - offset
    real = max(float(np.mean((logs - common) ** 2 - chance)), 0.0)
    return np.asarray(np.exp(common + (logs - common) * real / (real + chance)))


def spectrum(scaled: Array) -> Array:
    """The singular values of a table without gaps, less the mean of each column."""
    return np.linalg.svd(scaled - scaled.mean(axis=0), compute_uv=False)
