"""Checks of what callers pass. Each error names the argument."""

import math
from numbers import Real
from typing import Any

import numpy as np

from blockadmm._base.arrays import Array

# Each prox checks its arguments, so the usual ones take a short cut.
_FLOATS = np.dtype(np.float64), np.dtype(np.float32)


def number(name: str, value: Any, *, above: float | None = None, finite: bool = True) -> float:
    """`value` as a float that is not NaN, and greater than `above` if that is given."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a number, not {type(value).__name__}")
    result = float(value)
    if math.isnan(result) or (finite and math.isinf(result)):
        raise ValueError(f"{name} must be a {'finite ' * finite}number, not {result}")
    if above is not None and result <= above:
        bound = "positive" if above == 0 else f"greater than {above:g}"
        raise ValueError(f"{name} must be {bound}, not {result:g}")
    return result


def positive(name: str, value: Any) -> float:
    """`value` as a finite float above 0."""
    if type(value) is float and 0 < value < math.inf:
        return value
    return number(name, value, above=0)


def nonnegative(name: str, value: Any) -> float:
    """`value` as a finite float of at least 0."""
    result = number(name, value)
    if result < 0:
        raise ValueError(f"{name} must not be negative, but is {result:g}")
    return result


def count(name: str, value: Any, *, least: int = 1) -> int:
    """`value` as an integer of at least `least`."""
    if not number(name, value).is_integer():
        raise ValueError(f"{name} must be a whole number, not {value}")
    if int(value) < least:
        raise ValueError(f"{name} must be at least {least}, not {value}")
    return int(value)


def floats(name: str, value: Any) -> Array:
    """`value` as float32 if it is that or narrower, else as float64. Copies only to convert."""
    if type(value) is np.ndarray and value.dtype in _FLOATS:
        return value
    array = _array(name, value, "biuf")
    narrow = array.dtype.kind == "f" and array.dtype.itemsize <= 4
    return array.astype(np.float32 if narrow else np.float64, copy=False)


def numbers(name: str, value: Any) -> Array:
    """`floats`, or else complex numbers of the same two precisions."""
    if type(value) is np.ndarray and value.dtype in _FLOATS:
        return value
    array = _array(name, value, "biufc")
    if array.dtype.kind != "c":
        return floats(name, array)
    return array.astype(np.complex64 if array.dtype.itemsize <= 8 else np.complex128, copy=False)


def _array(name: str, value: Any, allowed: str) -> Array:
    if hasattr(value, "toarray"):
        value = value.toarray()
    try:
        array = np.asarray(value)
        if array.dtype.kind == "O" and _any_complex(array):
            # A cast to float would drop the imaginary parts of NumPy's own scalars.
            if hasattr(value, "to_numpy"):
                array = value.to_numpy(dtype=object, na_value=np.nan)
            array = array.astype(complex)
        elif array.dtype.kind == "O" and hasattr(value, "to_numpy"):
            # Nullable pandas columns hold pd.NA, which NumPy cannot convert.
            array = value.astype("Float64").to_numpy(dtype=float, na_value=np.nan)
        elif array.dtype.kind == "O":
            array = array.astype(float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be a rectangular array of numbers: {error}") from None
    if array.dtype.kind not in allowed:
        kinds = {"c": "complex numbers", "U": "text", "S": "text", "M": "dates"}
        found = kinds.get(array.dtype.kind, str(array.dtype))
        raise TypeError(f"{name} must hold {'real ' * ('c' not in allowed)}numbers, not {found}")
    return array


def _any_complex(objects: Array) -> bool:
    kinds = set(map(type, objects.flat))
    return any(issubclass(kind, complex | np.complexfloating) for kind in kinds)


def finite_floats(name: str, value: Any) -> Array:
    """`floats`, with at least one entry and neither NaN nor infinity."""
    return _finite(name, value, floats(name, value))


def finite_numbers(name: str, value: Any) -> Array:
    """The same for `numbers`."""
    return _finite(name, value, numbers(name, value))


def _finite(name: str, value: Any, array: Array) -> Array:
    if array.size == 0:
        raise ValueError(f"{name} is empty: its shape is {array.shape}")
    if np.ma.is_masked(value):
        raise ValueError(f"{name} has masked entries")
    if not np.isfinite(array).all():
        bad = ~np.isfinite(array)
        what = "NaN" if np.isnan(array[bad][0]) else "infinity"
        raise ValueError(f"{name} holds {what}{first_position(bad)}")
    return array


def require_matrix(name: str, shape: tuple[int, ...]) -> None:
    """Raise a ValueError unless this is the shape of a matrix with entries."""
    if len(shape) != 2:
        raise ValueError(f"{name} must be a matrix, with two axes, but has shape {shape}")
    if 0 in shape:
        raise ValueError(f"{name} is empty: its shape is {shape}")


def matrix_with_gaps(name: str, value: Any, mask: Any = None) -> Array:
    """`numbers`, as a matrix with entries, and with NaN where it is masked or `mask` is False."""
    array = numbers(name, value)
    require_matrix(name, array.shape)
    if np.ma.is_masked(value):
        array = np.where(np.ma.getmaskarray(value), np.nan, array)
    return array if mask is None else np.where(flags("mask", mask, array.shape), array, np.nan)


def require_usable(name: str, matrix: Array, largest: float, seen: int) -> None:
    """Refuse a matrix with gaps, given its largest magnitude and its number of entries seen."""
    if math.isinf(largest):
        where = first_position(np.isinf(matrix))
        raise ValueError(f"{name} holds infinity{where}; use NaN for an entry that is missing")
    if seen == 0:
        raise ValueError(f"{name} has no observed entry: all are NaN or masked")
    # Sums of squares, and of their differences, must stay inside the range of float64.
    if largest and not 1e-120 < largest < 1e120:
        raise ValueError(f"the entries of {name} reach {largest:.1e}: rescale it nearer to 1")


def positions(flags: Any) -> str:
    """The first ten indices at which a vector is true; empty if there are none."""
    found = np.flatnonzero(flags)
    return ", ".join(map(str, found[:10])) + (", …" if found.size > 10 else "")


def flags(name: str, value: Any, shape: tuple[int, ...] | None = None) -> Array:
    """`value` as booleans, of this shape if one is given."""
    array = floats(name, value)
    if shape is not None and array.shape != shape:
        raise ValueError(f"{name} has shape {array.shape}, but the data have shape {shape}")
    if not np.all((array == 0) | (array == 1)):
        raise ValueError(f"{name} must hold only True and False")
    return np.asarray(array == 1)


def first_position(flags: Array) -> str:
    """Where the first true entry is, as the end of a sentence."""
    index = np.unravel_index(int(np.argmax(flags)), flags.shape)
    return f" at index {tuple(int(i) for i in index)}" if index else ""
