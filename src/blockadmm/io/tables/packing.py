"""The attributes of the CF conventions by which a store packs its numbers and marks its gaps."""

import base64
import math
import struct
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from blockadmm._base.arrays import Array
from blockadmm.engine.status import warn


class Packing(NamedTuple):
    """physical = stored·scale + offset, but for the stored numbers in `gaps`."""

    stored: np.dtype[Any]
    scale: float
    offset: float
    gaps: list[float]

    def unpacked(self, values: Any, dtype: np.dtype[Any]) -> Array:
        """The physical values, with NaN in the gaps."""
        values = np.asarray(values).astype(self.stored, copy=False)
        with np.errstate(over="ignore"):
            gaps = [values == gap for gap in self.gaps]
        physical: Array = values.astype(dtype)
        if (self.scale, self.offset) != (1, 0):
            physical = physical * self.scale + self.offset
        for gap in gaps:
            physical[gap] = np.nan
        return physical


def packing_of(array: Any, missing: Sequence[float], name: str) -> Packing:
    """That of a Zarr array. `missing` is physical, or stored if no stored number unpacks to it."""
    attributes, stored = dict(array.attrs), np.dtype(array.dtype)

    def numbers(key: str, *default: float) -> list[float]:
        value = attributes.get(key)
        try:
            listed = value if isinstance(value, list) else [value]
            return [*default] if value is None else [_number(x) for x in listed]
        except (TypeError, ValueError, OverflowError, struct.error):
            raise ValueError(f"the {key} of {name} must be a number, not {value!r}") from None

    scales, offsets = numbers("scale_factor", 1), numbers("add_offset", 0)
    if (
        (len(scales), len(offsets)) != (1, 1)
        or not np.isfinite(scales + offsets).all()
        or 0 in scales
    ):
        raise ValueError(
            f"{name} must have one finite scale_factor other than 0, and one finite add_offset"
        )
    gaps = numbers("_FillValue") + numbers("missing_value")
    # In format 2, xarray keeps _FillValue as the array's own fill value.
    by_xarray = "_ARRAY_DIMENSIONS" in attributes and array.metadata.zarr_format == 2
    if by_xarray and (fill := array.metadata.fill_value) is not None:
        gaps.append(float(fill))
        if fill == 0:
            warn(f"the fill value of {name} is 0, so each stored 0 is a gap, as in xarray")
    if stored.kind == "i" and str(attributes.get("_Unsigned")).lower() == "true":
        stored = np.dtype(f"u{stored.itemsize}")
        gaps = [gap % 256**stored.itemsize for gap in gaps]
    gaps += [_stored(number, stored, scales[0], offsets[0]) for number in missing]
    return Packing(stored, scales[0], offsets[0], gaps)


def _number(value: Any) -> float:
    with suppress(ValueError):
        return float(value)
    # In format 3, xarray writes a float as its eight bytes.
    return float(struct.unpack("<d", base64.b64decode(value, validate=True))[0])


def _stored(number: float, dtype: np.dtype[Any], scale: float, offset: float) -> float:
    packed = (number - offset) / scale
    if dtype.kind not in "iu" or not math.isfinite(packed):
        return packed
    whole, limits = round(packed), np.iinfo(dtype)
    return whole if abs(packed - whole) < 0.01 and limits.min <= whole <= limits.max else number
