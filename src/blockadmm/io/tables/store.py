"""Matrices in Zarr stores, as Dask arrays."""

import json
import math
import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import dask.array as da
import numpy as np
import zarr

from blockadmm._base.arrays import Array
from blockadmm._base.memory import in_bytes, require_memory
from blockadmm.engine.status import warn
from blockadmm.io.tables.packing import Packing, packing_of
from blockadmm.io.tables.table import listed

# The iterate on the workers' disks, and the two results.
_COPIES_ON_DISK = 6


def read_store(path: Path, variable: str | None, missing: Sequence[str]) -> "Store":
    """The tall matrix in a store or a group, in its physical units and with NaN in its gaps."""
    array = _opened(path, variable)
    if '"pickle"' in json.dumps(array.metadata.to_dict(), default=str).replace("numcodecs.", ""):
        raise ValueError(f"{path} is encoded as a pickle, which is never loaded")
    if array.dtype.kind not in "biuf":
        raise ValueError(f"{path} must hold real numbers, not {array.dtype}")
    if array.ndim != 2 or not array.shape[0] >= array.shape[1] >= 2:
        raise ValueError(f"{path} must hold a tall matrix, not an array of shape {array.shape}")
    if 0 in (*array.chunks, *(array.shards or ())):
        raise ValueError(f"{path} is not a whole Zarr store: its chunks have no size")
    require_memory(64 * array.shape[1] ** 2, f"the Gram matrix of {array.shape[1]} columns")
    require_memory(64 * math.prod(array.chunks), f"work on one chunk of {path}")
    try:
        absent = [float(value) for value in missing]
    except ValueError:
        raise ValueError(f"--missing must be numbers for {path}, not {listed(missing)}") from None
    return Store(array, packing_of(array, absent, str(path)), path)


class Store:
    """A stored matrix. Slicing reads it, and names the store if a chunk is damaged."""

    def __init__(self, array: Any, packing: Packing, path: Path) -> None:
        self._array, self._packing, self._path = array, packing, path
        self.shape, self.ndim = array.shape, 2
        single = array.dtype.str[1:] in ("f2", "f4") and not packing.offset
        self.dtype = np.dtype(np.float32 if single else np.float64)
        self.chunk_bytes = math.prod(array.chunks) * self.dtype.itemsize

    def __getitem__(self, where: Any) -> Array:
        try:
            values = self._array[where]
        except Exception as error:
            # Each codec has its own errors.
            raise ValueError(f"{self._path} has a truncated or damaged chunk: {error}") from None
        return self._packing.unpacked(values, self.dtype)

    def lazy(self, room: Path) -> Any:
        """The Dask array, if the disk of the folder `room` can take the work on it."""
        needed = _COPIES_ON_DISK * math.prod(self.shape) * self.dtype.itemsize
        if needed > (free := shutil.disk_usage(room).free):
            raise OSError(
                f"{self._path} would need {in_bytes(needed)} of memory or disk, and --out has"
                f" {in_bytes(free)} free"
            )
        if (lacking := self._array.nchunks - self._array.nchunks_initialized) > 0:
            warn(f"{self._path} lacks {lacking} chunks, which read as {self._array.fill_value}")
        meta = np.empty((0, 0), self.dtype)
        return da.from_array(self, self._array.chunks, name=False, meta=meta, fancy=False)


def _opened(path: Path, variable: str | None) -> Any:
    if not path.exists():
        raise FileNotFoundError(f"{path} does not exist")
    try:
        node = zarr.open(str(path.resolve()), mode="r")
        arrays = {path.stem: node} if isinstance(node, zarr.Array) else dict(node.arrays())
    except Exception as error:
        raise ValueError(f"{path} is not a whole Zarr store: {error}") from None
    names = [variable] if variable else [name for name, a in arrays.items() if a.ndim == 2]
    names = names or list(arrays)
    if len(names) != 1 or names[0] not in arrays:
        held = listed(sorted(arrays)) or "no array"
        raise ValueError(f"{path} holds {held}: name the matrix with --variable")
    return arrays[names[0]]


def write_stores(arrays: dict[Path, Any]) -> None:
    """Have the workers write each Dask array, chunk for chunk."""
    targets = [
        zarr.create_array(str(path.resolve()), shape=a.shape, chunks=a.chunksize, dtype=a.dtype)
        for path, a in arrays.items()
    ]
    da.store(list(arrays.values()), targets, lock=False)
