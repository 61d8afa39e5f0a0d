"""Gross errors in new rows of a narrow table, which has too few columns to outvote them."""

import numpy as np

from blockadmm._base.arrays import Array
from blockadmm.models.outliers.local import screened
from blockadmm.models.outliers.scales import column_scales
from blockadmm.models.outliers.tuning import TUNING
from blockadmm.models.tables.encoding import rounding
from blockadmm.models.tables.estimates.mixture import Holed, fitted_gaussian

# Deviations from which a cell is replaced. A smaller error moves no score by much.
_GROSS = 6.0


class Guard:
    """Knows how the `sound` cells of a table vary together, as components alone do not."""

    def __init__(self, table: Array, sound: Array) -> None:
        table = np.where(np.isnan(table).all(axis=0), 0, table).astype(np.float64)
        self._centre, self._spread, _ = column_scales(table)
        level = (table - self._centre) / self._spread
        level[~(np.abs(level) < TUNING.wild)] = np.nan
        # A column that robust PCA took for sparse as a whole still has a spread.
        level[~sound & (sound.mean(axis=0) > 0.5)] = np.nan
        self._gaussian = fitted_gaussian(Holed(level), rounding(level))

    def cleaned(self, rows: Array) -> Array:
        """These rows, with what the rest of a row predicts in place of each gross error."""
        level = np.clip((rows - self._centre) / self._spread, -TUNING.far, TUNING.far)
        members = [(np.ones(len(rows), bool), self._gaussian)]
        found, kept = screened(np.nan_to_num(level), ~np.isnan(level), members, level.shape[1])
        gross = ~kept & (found.scores > _GROSS)
        return np.where(gross, self._centre + self._spread * found.expected, rows)
