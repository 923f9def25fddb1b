"""The project's compile decorators.

Compiled code allocates nothing: callers hand it its arrays. So it runs without numba's reference counting, which would
cost an atomic operation for each array at each call, and it loads without numba's runtime.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit, types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher

from rbindex.kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


class _Library(JITCodeLibrary):
    """Each kernel links a copy of the function's LLVM, so machine code for the original would never run."""

    def _finalize_final_module(self) -> None:
        self._finalized = True
        self._get_module_for_linking()  # makes that copy
        for function in self.get_defined_functions():
            if function.linkage.name in ("external", "linkonce_odr"):
                function.linkage = "available_externally"
        super()._finalize_final_module()


class _Pipeline(Compiler):
    def define_pipelines(self) -> Any:
        self.state.library = _Library(self.state.targetctx.codegen(), self.state.func_id.func_qualname)
        return super().define_pipelines()


class _Subroutine(CPUDispatcher):
    """A function that only compiled code calls. Its two savings take a fifth off the time to compile."""

    def __init__(self, function: Any, **options: object) -> None:
        options |= {"nopython": True, "no_cpython_wrapper": True}
        super().__init__(function, targetoptions=options, pipeline_class=_Pipeline)

    def get_call_template(self, args: Any, kws: Any) -> Any:
        """Numba would compile it anew for each constant that it is given. LLVM folds those in any case."""
        return super().get_call_template(tuple(map(types.unliteral, args)), kws)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It is cached on disk and releases the GIL."""
    dispatcher = njit(nogil=True, **_OPTIONS)(function)
    dispatcher._cache = KernelCache(function)
    return cast(Function, dispatcher)


def inline(function: Function) -> Function:
    """Compile a function that only compiled code may call, and that vanishes into its caller."""
    return cast(Function, _Subroutine(function, forceinline=True, **_OPTIONS))


def rare(function: Function) -> Function:
    """As `inline`, but kept out of line, so that a path seldom taken does not swell its callers."""
    return cast(Function, _Subroutine(function, **_OPTIONS))


def interpreted(function: Function) -> Function:
    """The Python behind a compiled function. If that is plain arithmetic, it serves for whole arrays too."""
    return cast(Function, cast(Any, function).py_func)
