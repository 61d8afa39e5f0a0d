"""Compilation of kernels: cached on disk, free of the GIL, and announced when it happens."""

import functools
import logging
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event

from blockadmm._base.cache import ForgivingCache

F = TypeVar("F", bound=Callable[..., Any])

# Sums may be reordered, so that they vectorise. NaN and infinity keep their meaning.
OPTIONS: dict[str, Any] = {"fastmath": {"reassoc", "contract", "nsz"}, "error_model": "numpy"}
# What marks a file whose code or constants end up in a kernel.
_COMPILED = b"_base.jit", b"import numba", b"class Tuning(NamedTuple)"
_ENTRIES: dict[Any, Any] = {}
#: Wraps a constant that one kernel hands to another. Numba compiles anew for each bare integer.
whole = cast(Callable[[Any], int], np.int64)


@functools.cache
def _edition() -> str:
    """A hash of all compiled code: Numba does not notice a changed callee in another file."""
    sources = (path.read_bytes() for path in sorted(Path(__file__).parents[1].rglob("*.py")))
    compiled = (source for source in sources if any(mark in source for mark in _COMPILED))
    return f"{zlib.crc32(b''.join(compiled)):08x}"


def kernel(function: F, **more: Any) -> F:
    """Compile `function` on its first call."""
    # The name goes into that of the cache's files.
    function.__qualname__ += f"_{_edition()}"
    options = {"nogil": True, "no_cfunc_wrapper": True, **OPTIONS, **more}
    compiled = numba.njit(**options)(function)
    # If no folder for the cache can be written, each process compiles for itself.
    with suppress(RuntimeError, OSError):
        compiled._cache = ForgivingCache(function)
    return cast(F, compiled)


def bare_kernel(function: F) -> F:
    """A kernel that makes no array, and so need not count the references to those it has."""
    return kernel(function, _nrt=False)


def part(function: F) -> F:
    """A piece of a kernel that makes no array and that Python never calls. It compiles sooner."""
    bare = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    return cast(F, numba.njit(**bare, **OPTIONS)(function))


def unchecked(compiled: F, *arguments: Any) -> F:
    """A kernel that only ever gets arguments of these very types, without the test of them.

    For a tuple of many arrays, that test costs more than a small kernel's work.
    """
    own: Any = compiled
    if not hasattr(own, "compile"):
        return compiled
    if own not in _ENTRIES:
        _ENTRIES[own] = own.compile(tuple(map(numba.typeof, arguments)))
    return cast(F, _ENTRIES[own])


@functools.cache
def _announce() -> None:
    logging.getLogger("blockadmm").warning(
        "blockadmm is compiling its kernels. This takes some seconds; they are then cached on disk."
    )


class _CompileNotice(event.Listener):  # type: ignore[misc]
    def on_start(self, started: Any) -> None:
        # Every compilation in the process comes here, and generated functions have no module.
        if str(started.data["dispatcher"].py_func.__module__).startswith("blockadmm."):
            _announce()

    def on_end(self, ended: Any) -> None:
        """Numba requires this method; the notice needs only the start."""


event.register("numba:compile", _CompileNotice())
