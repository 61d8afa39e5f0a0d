"""Numba's cache on disk, such that a damaged or unwritable one costs only time."""

import pickle
import zlib
from contextlib import suppress
from typing import Any

from numba.core.caching import FunctionCache, IndexDataCacheFile


class _CheckedFiles(IndexDataCacheFile):  # type: ignore[misc]
    """Damaged machine code may load, and crash. Two processes may also give one file two keys."""

    def save(self, key: Any, data: Any) -> None:
        content = self._dump((key, data))
        super().save(key, (zlib.crc32(content), content))

    def load(self, key: Any) -> Any:
        if (found := super().load(key)) is None or zlib.crc32(found[1]) != found[0]:
            return None
        own, data = pickle.loads(found[1])
        return data if own == key else None

    def _load_index(self) -> Any:
        # Unpickling raises nearly anything. The next save then writes a new index.
        with suppress(Exception):
            found = super()._load_index()
            if all(isinstance(name, str) for name in found.values()):
                return found
        return {}


class ForgivingCache(FunctionCache):  # type: ignore[misc]
    """What cannot be read is compiled, and what cannot be written is compiled again next time."""

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._cache_file.__class__ = _CheckedFiles

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(Exception):
            return super().load_overload(signature, context)
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        with suppress(Exception):
            super().save_overload(signature, result)
