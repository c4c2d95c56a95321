"""Compilation with numba, cached on disk where the disk allows."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract", "arcp", "nsz"}}


def kernel(function: Function) -> Function:
    """Compile a function where compiled code calls it, without the wrapper that a call from Python would need."""
    return register_jitable(**_OPTIONS)(function)


def inlined_kernel(function: Function) -> Function:
    """Compile a function into each caller, so that constant arguments fold and a call counts no references."""
    return cast(Function, numba.njit(inline="always", **_OPTIONS)(function))


def entry(function: Function) -> Function:
    """Compile a function that Python calls, and cache it unless no folder is writable.

    numba notices a change only in the file of the cached function, so the cache's name carries a
    stamp of all the files that are compiled into it.
    """
    files = [file.stat() for file in sorted(Path(__file__).parent.glob("*.py"))]
    stamp = zlib.crc32(repr([(file.st_size, file.st_mtime_ns) for file in files]).encode())
    function.__qualname__ += f"_{stamp:08x}"
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:
        return cast(Function, numba.njit(**_OPTIONS)(function))
