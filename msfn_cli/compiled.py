"""The one way in which loops are compiled. Importing this module imports Numba."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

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
