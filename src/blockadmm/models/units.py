"""Telling when the rows or the columns of a matrix are in different units."""

import warnings
from contextlib import AbstractContextManager

import numpy as np

from blockadmm._base.arrays import Array
from blockadmm.engine.status import InputWarning, warn

# The entries on which a line's size is taken, and the lines that are compared.
_SAMPLED = 100, 1000
# The largest size over the middle one, or the upper tenth over the lower, that chance stays under.
_UNEVEN = 300.0


class UnitsWarning(InputWarning):
    """The lines of a matrix differ in size too much for a model that treats all entries alike."""


def scaled_already() -> AbstractContextManager[object]:
    """For a caller that has chosen the units itself."""
    return warnings.catch_warnings(action="ignore", category=UnitsWarning)


def column_sizes(matrix: Array) -> Array:
    """The median magnitude of some of the columns, each from some rows. Zeros and NaN aside."""
    steps = (-(-length // most) for length, most in zip(matrix.shape, _SAMPLED, strict=True))
    sample = np.abs(np.asarray(matrix[tuple(slice(None, None, step) for step in steps)]))
    counts = np.sum(sample > 0, axis=0)
    # In a column of mostly zeros, the rest may all be outliers.
    known = np.flatnonzero(2 * counts > np.sum(sample >= 0, axis=0))
    return np.asarray(
        np.sort(np.where(sample > 0, sample, np.inf), axis=0)[(counts[known] - 1) // 2, known]
    )


def unevenness(sizes: Array) -> float:
    """The factor by which these sizes differ, or 0 if chance explains it."""
    if len(sizes) < 2:
        return 0.0
    low, middle, high = np.quantile(sizes, [0.1, 0.5, 0.9], method="lower")
    factor = max(high / low, sizes.max() / middle)
    return float(factor) if factor > _UNEVEN else 0.0


def warn_of_rows(table: Array, center: Array, scale: Array) -> None:
    """Warn if many rows differ in size, once the columns have lost their offsets and units.

    A few large rows are no cause: they may be the very outliers that are sought.
    """
    sizes = column_sizes(((table - center * (np.abs(center) > scale)) / scale).T)
    low, high = np.quantile(sizes, [0.1, 0.9]) if len(sizes) >= 10 else (1.0, 1.0)
    if high > _UNEVEN * low:
        warn(
            f"the rows differ in size by a factor of {high / low:.0e}, so the result is poor for"
            " the small ones. Only columns may have different units: transpose, or scale the rows.",
            UnitsWarning,
        )
