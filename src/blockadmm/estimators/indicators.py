"""A table with categories as a matrix, by what one table showed, and back."""

from typing import Any

import numpy as np

from blockadmm._base.arrays import Array
from blockadmm.models.tables import frames
from blockadmm.models.tables.columns import Column


def has_labels(table: Any) -> bool:
    """Whether it is a DataFrame, or an array of objects, with a column that is no numbers."""
    if frames.is_frame(table):
        return any(own.kind not in "biufc" for own in table.infer_objects().dtypes)
    plain = isinstance(table, np.ndarray) and table.dtype == object and table.ndim == 2
    return plain and any(isinstance(cell, str) and not _is_number(cell) for cell in table.flat)


def _is_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True


def _framed(table: Any) -> Any:
    import pandas as pd

    return table if frames.is_frame(table) else pd.DataFrame(table)


class Indicators:
    """Numbers stay numbers. A label that the first table lacks informs nothing, and is kept."""

    def __init__(self, table: Any) -> None:
        columns = enumerate(frames.columns_of(_framed(table), None))
        self._columns = {k: column for k, column in columns if not column.left_because}
        if not self._columns:
            raise ValueError("no column holds numbers or categories that could be estimated")

    def encoded(self, table: Any) -> Array:
        """The matrix, with NaN for the gaps."""
        frame = _framed(table)
        return np.hstack([_encoded(frame.iloc[:, k], own) for k, own in self._columns.items()])

    def decoded(self, table: Any, filled: Array) -> Any:
        """A copy of the table, with its gaps taken from this matrix."""
        frame, first = _framed(table).copy(), 0
        for k, column in self._columns.items():
            rows, width = np.flatnonzero(frame.iloc[:, k].isna()), len(column.levels or [0])
            part, first = filled[rows, first : first + width], first + width
            if not rows.size:
                continue
            if column.levels is None:
                cells = column.nearest(part[:, 0]).tolist()
            else:
                cells = [column.levels[at] for at in part.argmax(axis=1)]
            frames.put(frame, k, rows, cells)
        return frame if frames.is_frame(table) else frame.to_numpy(object)


def _encoded(series: Any, column: Column) -> Array:
    gaps = series.isna().to_numpy()
    if column.levels is None:
        if (values := frames.numbers_of(series, sure=True)) is None:
            raise ValueError(f"column {column.name!r} held numbers in the fit, and now does not")
        if np.isinf(values).any():
            raise ValueError(f"column {column.name!r} holds infinity")
        return values[:, None]
    places = {level: k for k, level in enumerate(column.levels)}
    found = np.array(
        [-1 if gap else places.get(cell, -1) for cell, gap in zip(series, gaps, strict=True)]
    )
    return np.where(found[:, None] < 0, np.nan, found[:, None] == np.arange(len(places)))
