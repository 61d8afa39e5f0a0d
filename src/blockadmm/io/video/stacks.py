"""Frames that are stored as arrays."""

import functools
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from blockadmm._base.arrays import Array
from blockadmm.io.arrays import is_numeric, read_variables
from blockadmm.io.video.source import Source, require_frames
from blockadmm.models.video.prepare.frames import Fetch

_SIZE_NAMES = (("m", "n"), ("height", "width"), ("h", "w"))


def open_stack(path: Path, scale: float) -> Source:
    """NumPy files have time first. MATLAB files have it last, or hold a movie struct."""
    variables, matlab = read_variables(path), path.suffix.lower() == ".mat"
    found = {}
    for name, value in variables.items():
        frames = _matlab_frames(value, variables) if matlab else value
        if isinstance(frames, list) or (
            is_numeric(frames) and frames.ndim in (3, 4) and frames.size
        ):
            found[name] = frames
    if len(found) > 1:
        raise ValueError(f"{path} holds several videos ({', '.join(found)}): save one alone")
    if not found:
        shapes = ", ".join(f"{name} {np.shape(value)}" for name, value in variables.items())
        layout = "(height, width, time)" if matlab else "(time, height, width)"
        raise ValueError(f"{path} holds no video: it has {shapes or 'nothing'}, not {layout}")
    (frames,) = found.values()
    shape = np.shape(frames[0])
    if len(shape) not in (2, 3) or shape[2:] > (4,) or 0 in shape:
        raise ValueError(f"{path} holds no video: its frames would have the shape {shape}")
    require_frames(path, shape[1], shape[0], scale)
    return stack_source(frames)


def stack_source(frames: Any) -> Source:
    """The frames of an array, or of a list of them."""

    def fetch(t: int) -> Array:
        if not (isinstance(frames, np.memmap) and frames.flags.c_contiguous and frames.filename):
            return np.asarray(frames[t])
        # Pages that were read through the map would count as this process's memory.
        start = frames.offset + t * frames[0].nbytes
        values = np.fromfile(frames.filename, frames.dtype, frames[0].size, offset=start)
        return values.reshape(frames.shape[1:])

    def named() -> Iterator[tuple[str, Fetch]]:
        return ((f"frame {t + 1}", functools.partial(fetch, t)) for t in range(len(frames)))

    return Source(named, len(frames))


def _matlab_frames(value: Any, variables: dict[str, Any]) -> Any:
    if not is_numeric(value):
        return _movie(value)
    if value.ndim == 4 and value.shape[3] == 3 and value.shape[2] > 4:
        return np.moveaxis(value, 2, 0)
    if value.ndim > 2:
        return np.moveaxis(value, -1, 0)
    for names in _SIZE_NAMES:
        sides: list[Any] = [variables.get(name) for name in names]
        if value.size > 1 and all(is_numeric(side) and np.size(side) == 1 for side in sides):
            height, width = (int(np.ravel(np.asarray(side))[0]) for side in sides)
            if height * width == len(value):
                # Each column is a frame, column by column.
                return np.asarray(value.T.reshape(-1, width, height).swapaxes(1, 2))
    return None


def _movie(value: Any) -> list[Array] | None:
    """The `cdata` of an array of structs, which may be the `frames` of another struct."""
    items = list(value.ravel()) if isinstance(value, np.ndarray) and value.dtype == object else []
    if len(items) == 1 and hasattr(items[0], "frames"):
        return _movie(items[0].frames)
    frames = [getattr(item, "cdata", None) for item in items]
    return [np.asarray(f) for f in frames] if frames and all(map(is_numeric, frames)) else None
