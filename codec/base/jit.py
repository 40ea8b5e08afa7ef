"""The decorators that compile the codec's hot loops with numba.

Python calls a `kernel`. A kernel calls functions marked `subroutine`, `inline`, `apart` or
`template`.

Python allocates all arrays, and kernels fill them. With numba's runtime off, a kernel cannot
allocate, but it also does no reference counting, which would cost as much as the pixel work.
"""

import logging
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

from codec.base.cache import cache_folder
from codec.base.imports import dependency_hash
from codec.base.linking import KernelCompiler, Part

Function = TypeVar("Function", bound=Callable[..., Any])

# `wide(x)` converts x to int64. In a kernel, `int(x)` keeps the width of x, and arithmetic that
# mixes unsigned and signed integers can give floats.
wide = cast(Callable[[Any], int], np.int64)

_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}

_KERNEL_CACHE = cache_folder() / "kernels"


@cache
def _cache_folder_of(module: str) -> Path:
    """Returns the folder for a module's compiled kernels.

    Numba notices a change to a kernel's own file, but not to a callee's, nor to bounds checking.
    The folder's name therefore depends on every file that the module imports, and on that setting.
    """
    name = dependency_hash(Path(__file__).parents[2], module)
    return _KERNEL_CACHE / (name + ("-checked" if numba.config.BOUNDSCHECK else ""))


class _QuickCache(FunctionCache):  # type: ignore[misc]
    """Loads a kernel without first importing numba's compiler, which takes half a second."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)


def kernel(function: Function) -> Function:
    """Marks a function that Python calls. It is compiled at its first call and cached on disk."""
    previous_cache_dir = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(_cache_folder_of(function.__module__))
    try:
        compiled = numba.njit(nogil=True, pipeline_class=KernelCompiler, **_OPTIONS)(function)
        compiled._cache = _QuickCache(function)
        return cast(Function, compiled)
    finally:
        numba.config.CACHE_DIR = previous_cache_dir


def subroutine(function: Function) -> Function:
    """Marks a function that only compiled code calls. LLVM decides whether to inline it."""
    return cast(Function, Part(function, _OPTIONS | {"forceinline": False}))


def apart(function: Function) -> Function:
    """Marks a subroutine that is never inlined.

    If it were inlined, its caller would set up the subroutine's SIMD vectors on every call.
    """
    return cast(Function, Part(function, _OPTIONS | {"forceinline": False}, apart=True))


def inline(function: Function) -> Function:
    """Marks a subroutine that is always inlined, so that its SIMD vectors stay in registers."""
    return cast(Function, Part(function, _OPTIONS | {"forceinline": True}))


def template(function: Function) -> Function:
    """Marks a subroutine that takes another as an argument, or returns a view of an array.

    Numba itself inlines it, before LLVM sees it, which keeps the calling kernel cacheable.
    """
    return cast(Function, numba.njit(inline="always", **_OPTIONS)(function))


class _CompilationNotice(event.Listener):  # type: ignore[misc]
    """Logs once that kernels are being compiled, to explain the pause of a first run."""

    announced = False

    def on_start(self, compile_event: Any) -> None:
        is_codec_kernel = compile_event.data["dispatcher"].py_func.__module__.startswith("codec.")
        if is_codec_kernel and not self.announced:
            self.announced = True
            logging.getLogger(__name__).info("Compiling kernels for this machine (first use only).")

    def on_end(self, compile_event: Any) -> None:
        """Does nothing. Numba requires a listener to have this method."""


event.register("numba:compile", _CompilationNotice())
