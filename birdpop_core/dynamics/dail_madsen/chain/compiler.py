"""Compilation with numba, cached on disk where the disk allows."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

Function = TypeVar("Function", bound=Callable[..., Any])

BLOCK = 16
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract", "arcp", "nsz"}}
_njit: Callable[..., Any] = numba.njit  # its declared types lack the options for inner functions
_INNER_OPTIONS = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, **_OPTIONS}


def kernel(function: Function) -> Function:
    """Compile a function that only compiled code calls. It allocates nothing, so it counts no references."""
    return cast(Function, _njit(_nrt=False, **_INNER_OPTIONS)(function))


def allocating_kernel(function: Function) -> Function:
    """The same for a function that needs numba's memory management."""
    return cast(Function, _njit(_nrt=True, **_INNER_OPTIONS)(function))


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


def _intrinsic(function: Callable[..., Any]) -> Callable[..., None]:
    """Compiled code calls an intrinsic without its first argument, the typing context."""
    return cast(Callable[..., None], intrinsic(function))


@_intrinsic
def weighted_block(context: Any, store: Any, out: Any, source: Any, shift: Any, weights: Any, terms: Any) -> Any:
    """``store[out + i] = sum(store[weights + j] * store[source + i + shift * j] for j < terms)``, i < BLOCK.

    The sums stay in vector registers, which LLVM does not arrange by itself for loops this short.
    """

    def generate(target: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = target.make_array(signature.args[0])(target, builder, arguments[0]).data
        out, source, shift, weights, terms = arguments[1:]
        vector = ir.VectorType(ir.DoubleType(), BLOCK)
        first_lane = ir.Constant(ir.VectorType(ir.IntType(32), BLOCK), None)

        def block_at(index: Any) -> Any:
            return builder.bitcast(builder.gep(data, [index]), vector.as_pointer())

        total = cgutils.alloca_once_value(builder, vector(None))
        with cgutils.for_range(builder, terms) as loop:
            weight = builder.load(builder.gep(data, [builder.add(weights, loop.index)]))
            spread = builder.insert_element(vector(None), weight, ir.IntType(32)(0))
            spread = builder.shuffle_vector(spread, spread, first_lane)
            values = builder.load(block_at(builder.add(source, builder.mul(shift, loop.index))), align=8)
            term = builder.fmul(spread, values, flags=["contract"])
            builder.store(builder.fadd(builder.load(total), term, flags=["contract"]), total)
        builder.store(builder.load(total), block_at(out), align=8)

    return numba.void(store, *[numba.intp] * 5), generate
