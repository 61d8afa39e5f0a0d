"""The order of the rows in time."""

import re
from collections.abc import Sequence

import numpy as np

from blockadmm._base.arrays import Array
from blockadmm.models.tables.columns import Column, Kind

# Such dates sort as text.
_SORTABLE = re.compile(r"\d{4}[-/]\d\d[-/]\d\d.*")


def time_order(columns: Sequence[Column]) -> Array:
    """By a time that tells all rows apart, if a column has one; or else as they stand."""
    rows = len(columns[0].values)
    for column in columns:
        apart = column.kind == Kind.TIME and len(np.unique(column.seen)) == rows
        if apart and all(_SORTABLE.fullmatch(str(level)) for level in column.levels or ()):
            return np.argsort(column.values)
    return np.arange(rows)
