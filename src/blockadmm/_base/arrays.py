"""Array types and the few array helpers that every floor shares."""

import math
from collections.abc import Iterable
from typing import Any, TypeAlias, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Shape: TypeAlias = tuple[int, ...]
T = TypeVar("T")

#: The deviation of normal noise over the median of its magnitude.
MAD_TO_DEVIATION = 1.4826


def inner(a: Array, b: Array) -> float:
    """The inner product of two arrays of any shape; for complex ones, its real part."""
    return float(np.vdot(a, b).real)


def norm(a: Array) -> float:
    """The Euclidean norm of all entries."""
    total: Any = np.vdot(a, a).real
    squared = float(total)
    # Above these floors, the squares that underflow do not matter.
    if (1e-280 if type(total) is np.float64 else 1e-30) < squared < math.inf:
        return math.sqrt(squared)
    if not np.count_nonzero(a):
        return 0.0
    # The squares left the range of the type, or nearly did.
    largest = float(np.max(np.abs(a)))
    if not math.isfinite(largest):
        return largest
    scaled = a / largest
    return largest * math.sqrt(inner(scaled, scaled))


def row_lengths(a: Array) -> Array:
    """The Euclidean norm of each row, in float64."""
    flat = (np.abs(a) if a.dtype.kind == "c" else a).reshape(len(a), -1)
    return np.asarray(np.sqrt(np.einsum("ij,ij->i", flat, flat, dtype=np.float64)))


def squared(a: Any) -> Any:
    """The square of each entry's magnitude, in float64, for a dense or a sparse array."""
    if a.dtype.kind == "c":
        a = abs(a)
    a = a.astype(np.float64, copy=False)
    return a * a


def widened(a: T) -> T:
    """A dense or sparse array in double precision, real or complex as it is."""
    own: Any = a
    return cast(T, own.astype(np.result_type(own.dtype, np.float64), copy=False))


def real_type(dtype: Any) -> np.dtype[Any]:
    """The type of a complex number's parts; a real type as it is."""
    return np.dtype(np.finfo(dtype).dtype)


def is_double(dtype: np.dtype[Any]) -> bool:
    """Whether this real or complex type has double precision."""
    return dtype.char in "dD"


def with_magnitudes(v: Array, old: Array, new: Array) -> Array:
    """`v`, whose magnitudes are `old`, with the `new` ones and the same phases."""
    return np.asarray(v * (new / np.where(old > 0, old, 1)), v.dtype)


def holds_complex(owner: object) -> bool:
    """Whether an attribute of a function or an operator is complex, or has such a part."""
    return any(
        getattr(part, "_complex", False) or getattr(getattr(part, "dtype", None), "kind", "") == "c"
        for part in getattr(owner, "__dict__", {}).values()
    )


def flatten(parts: Iterable[Array]) -> Array:
    """The entries of all parts in one vector."""
    return np.concatenate(list(parts), axis=None)


def unflatten(vector: Array, like: Iterable[Array]) -> list[Array]:
    """Views of consecutive stretches of `vector`, with the shapes of `like`."""
    parts, start = [], 0
    for part in like:
        parts.append(vector[start : start + part.size].reshape(part.shape))
        start += part.size
    return parts


def epsilon(dtype: Any) -> float:
    """The spacing of a float type at 1."""
    return float(np.finfo(dtype).eps)


def is_sharded(value: object) -> bool:
    """Whether this is a Dask array, without importing Dask."""
    return hasattr(value, "__dask_graph__") and hasattr(value, "chunksize")


def read_only(a: Array) -> Array:
    """A view that cannot be written to.

    Kernels get their inputs this way too: Numba would compile once for writable arrays and
    again for read-only ones.
    """
    if type(a) is not np.ndarray and is_sharded(a):
        return a
    view = np.asarray(a).view()
    view.setflags(write=False)
    return view
