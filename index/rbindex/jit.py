"""The project's compile decorators.

Compiled code allocates nothing: callers hand it its arrays. So it runs without numba's reference counting, which would
cost an atomic operation for each array at each call, and it loads without numba's runtime.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit

from rbindex.kernel_cache import KernelCache
from rbindex.subroutines import Subroutine

Function = TypeVar("Function", bound=Callable[..., Any])
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It is cached on disk and releases the GIL."""
    dispatcher = njit(nogil=True, **_OPTIONS)(function)
    dispatcher._cache = KernelCache(function)
    return cast(Function, dispatcher)


def inline(function: Function) -> Function:
    """Compile a function that only compiled code may call, and that vanishes into its caller."""
    return cast(Function, Subroutine(function, forceinline=True, **_OPTIONS))


def rare(function: Function) -> Function:
    """As `inline`, but kept out of line, so that a path seldom taken does not swell its callers."""
    return cast(Function, Subroutine(function, **_OPTIONS))


def interpreted(function: Function) -> Function:
    """The Python behind a compiled function. If that is plain arithmetic, it serves for whole arrays too."""
    return cast(Function, cast(Any, function).py_func)
