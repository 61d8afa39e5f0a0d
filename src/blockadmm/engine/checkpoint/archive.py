"""The file: a zip of `header.json` and one .npy for each array. It holds no pickle."""

import json
import os
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from blockadmm._base.arrays import Array
from blockadmm._base.saved import Saved
from blockadmm.engine.checkpoint.migrations import from_format_1

FORMAT, FORMAT_VERSION = "blockadmm checkpoint", 2
_HEADER, _PARTS = "header.json", ("identity", "results", "run")


def write(path: Path, content: Saved) -> None:
    """Replace the file in one step. A callable stands for the array that it fetches."""
    partial = path.with_name(f".{path.name}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with partial.open("wb") as file:
            with zipfile.ZipFile(file, "w") as archive:
                tree = _stored(content, archive)
                header = {"format": FORMAT, "format_version": FORMAT_VERSION, **tree}
                archive.writestr(_HEADER, json.dumps(header))
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        cause = f"the checkpoint cannot be written ({error.strerror})"
        raise OSError(error.errno, cause, str(path)) from None
    finally:
        with suppress(OSError):
            partial.unlink()


def _stored(value: Any, archive: zipfile.ZipFile) -> Any:
    if isinstance(value, dict):
        return {key: _stored(part, archive) for key, part in value.items()}
    if isinstance(value, list | tuple):
        return [_stored(part, archive) for part in value]
    if not (callable(value) or isinstance(value, np.ndarray | np.generic)):
        return value
    name, late = f"{len(archive.filelist)}.npy", callable(value)
    with archive.open(name, "w", force_zip64=True) as member:
        np.lib.format.write_array(
            member, np.asarray(value() if late else value), allow_pickle=False
        )
    # A NumPy scalar keeps its type, which decides the precision of what is computed from it.
    return {"$array": [name, "late" if late else "scalar" if np.isscalar(value) else "array"]}


def read(path: Path) -> Saved:
    """The content. What was written from a callable comes back as one, which reads on demand."""
    with _opened(path) as archive:
        header = json.loads(archive.read(_HEADER))
        if header["format"] != FORMAT:
            raise ValueError("it has another format")
        if (version := header["format_version"]) in (1, FORMAT_VERSION):
            content = {key: _loaded(header[key], archive, path) for key in _PARTS}
            return from_format_1(content) if version == 1 else content
    raise ValueError(
        f"the checkpoint {path} has format version {version}, and this release reads up to"
        f" {FORMAT_VERSION}: upgrade blockadmm"
    )


def _loaded(value: Any, archive: zipfile.ZipFile, path: Path) -> Any:
    if isinstance(value, list):
        return [_loaded(part, archive, path) for part in value]
    if not isinstance(value, dict):
        return value
    if not isinstance(value.get("$array"), list):
        return {key: _loaded(part, archive, path) for key, part in value.items()}
    name, kind = value["$array"]
    if kind == "late":
        return _late(path, name)
    return _array(archive, name)[()] if kind == "scalar" else _array(archive, name)


def _late(path: Path, name: str) -> Callable[[], Array]:
    def fetch() -> Array:
        with _opened(path) as archive:
            return _array(archive, name)

    return fetch


def _array(archive: zipfile.ZipFile, name: str) -> Array:
    with archive.open(name) as member:
        array: Array = np.lib.format.read_array(member, allow_pickle=False)
        # The checksum is tested at the end of the member.
        member.read(1)
    return array


@contextmanager
def _opened(path: Path) -> Iterator[zipfile.ZipFile]:
    try:
        with zipfile.ZipFile(path) as archive:
            if any(member.compress_type for member in archive.infolist()):
                raise ValueError("it is compressed")
            yield archive
    except PermissionError:
        raise
    except Exception as error:
        # The parsers raise nearly anything on a damaged file.
        raise ValueError(
            f"{path} is not a whole blockadmm checkpoint ({error}). It is left as it is: remove it,"
            " or name another file."
        ) from None
