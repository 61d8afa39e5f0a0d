"""From a DataFrame to typed columns, and values back into it."""

from collections.abc import Mapping
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from blockadmm._base import checks
from blockadmm._base.arrays import Array
from blockadmm.models.tables.columns import MEASURED, Column, Kind
from blockadmm.models.tables.detect import kinds_of, of_labels, of_numbers, without_codes

_MISSING = {"", "na", "n/a", "nan", "null", "-", "?"}


def is_frame(value: object) -> bool:
    """Whether this is a pandas DataFrame."""
    return hasattr(value, "iloc") and hasattr(value, "columns")


def columns_of(frame: Any, types: Mapping[Any, str] | None) -> list[Column]:
    """Those of a DataFrame, with these types or the ones that they seem to have."""
    if 0 in frame.shape:
        raise ValueError(f"the table is empty: its shape is {frame.shape}")
    given = kinds_of(types, list(frame.columns))
    found = [_column(name, series, given.get(name)) for name, series in frame.items()]
    return without_codes(found, given)


def _column(name: Any, series: Any, kind: Kind | None) -> Column:
    gaps, own = series.isna().to_numpy(), series.dtype
    if own.kind == "O" and own.name == "object":
        own = series[~gaps].infer_objects().dtype
    if own.kind == "c":
        raise TypeError(f"column {name!r} must hold real numbers, not complex numbers")
    if (values := numbers_of(series, sure=kind in MEASURED)) is not None:
        if np.isinf(values).any():
            raise ValueError(
                f"column {name!r} holds infinity{checks.first_position(np.isinf(values))}"
            )
        return of_numbers(name, values, kind)
    cells = [None if gap else cell for cell, gap in zip(series.tolist(), gaps, strict=True)]
    if any(getattr(cell, "__hash__", None) is None for cell in cells):
        return Column(name, Kind.TEXT, np.where(gaps, np.nan, 0.0), [""])
    if own.name == "category":
        # The dtype is its owner's word that these are categories.
        order = list(own.categories) if own.ordered else None
        usual = (
            Kind.YES_NO if len(own.categories) == 2 else Kind.ORDERED if order else Kind.CATEGORY
        )
        return of_labels(name, cells, kind or usual, order)
    return of_labels(
        name, cells, kind or (Kind.TIME if own.kind in "Mm" or "period" in own.name else None)
    )


def numbers_of(series: Any, *, sure: bool) -> Array | None:
    """A column as floats, if it is of numbers: as such, as Decimals, or written out.

    Text of whole numbers is taken for codes, unless one is `sure`.
    """
    seen, values = ~series.isna().to_numpy(), np.full(len(series), np.nan)
    if series.dtype.kind in "iuf":
        values[seen] = series[seen].to_numpy(dtype=float)
        return values
    if series.dtype.kind not in "OU" or (series.dtype.name == "category" and not sure):
        return None
    for i, cell in zip(np.flatnonzero(seen), series[seen].tolist(), strict=True):
        if isinstance(cell, bool | np.bool_) or not isinstance(cell, str | Real | Decimal):
            return None
        if not (isinstance(cell, str) and cell.strip().lower() in _MISSING):
            try:
                values[i] = float(cell)
            except (TypeError, ValueError):
                return None
            sure = sure or not isinstance(cell, str) or "." in cell
    return values if sure or not seen.any() else None


def shown(column: Column, values: Array) -> list[Any]:
    """Values of a column as its owner knows them; None for NaN."""
    levels = column.levels
    return [None if v != v else v if levels is None else levels[int(v)] for v in values.tolist()]


def put(frame: Any, place: int, rows: Array, cells: list[Any]) -> None:
    """Write into the column at this place, in its own dtype."""
    series = frame.iloc[:, place].copy()
    if series.dtype.kind in "iu":
        # A fill may pass what a narrow type of integers holds.
        limits = np.iinfo(getattr(series.dtype, "numpy_dtype", series.dtype))
        cells = [min(max(round(cell), limits.min), limits.max) for cell in cells]
    if series.dtype.name == "category":
        series = series.cat.add_categories(sorted(set(cells) - set(series.cat.categories), key=str))
    elif series.dtype.kind in "iuf" and any(isinstance(cell, str | bool) for cell in cells):
        # A column with nothing in it is of floats, whatever it stands for.
        series = series.astype(object)
    dtype, known = series.dtype, series.dropna().iloc[:1].tolist()
    if known and isinstance(known[0], str | Decimal) and isinstance(cells[0], float):
        places = getattr(getattr(dtype, "pyarrow_dtype", None), "scale", 12)
        cells = [type(known[0])(repr(round(cell, places)).removesuffix(".0")) for cell in cells]
    if hasattr(series, "sparse"):
        series = series.sparse.to_dense()
    series.iloc[rows] = type(series)(cells, dtype=series.dtype).array
    frame.isetitem(place, series.astype(dtype))
