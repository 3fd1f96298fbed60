"""The one way in which loops are compiled. Importing this module imports Numba."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a function on its first call, keep the code on disk, and release the GIL while it runs.

    Call each kernel with one combination of types and layouts only. Numba numbers a function's cached
    variants in order of arrival, so parallel processes that compile different ones can mix them up.
    Keep a kernel and the kernels that it calls in one file: the cache watches only that file.
    """
    try:
        return cast(Function, numba.njit(function, cache=True, nogil=True, error_model="numpy"))
    except RuntimeError:  # No directory is writable, so each run compiles afresh.
        return cast(Function, numba.njit(function, nogil=True, error_model="numpy"))


def _prefetch(typing_context: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
        int32 = cgutils.int32_t
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, int32, int32, int32])
        hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(hint, [address, int32(1), int32(3), int32(1)])  # For writing, into every cache, as data.

    return numba.void(array, numba.int64), generate


# In a kernel, prefetch(array, i) starts to load array[i] into the cache. Any i is safe.
prefetch: Callable[[Any, int], None] = intrinsic(_prefetch)
