"""The decorators that compile the codec's hot loops with numba.

Python calls a `kernel`. A kernel calls functions marked `subroutine`, `inline`, `apart` or
`template`.

Python allocates all arrays, and kernels fill them. With numba's runtime off, a kernel cannot
allocate, but it also does no reference counting, which would cost as much as the pixel work.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

from codec.base.dispatch import Kernel
from codec.base.kernel_cache import keep_in_cache
from codec.base.linking import KernelCompiler, Part

Function = TypeVar("Function", bound=Callable[..., Any])

# `wide(x)` converts x to int64. In a kernel, `int(x)` keeps the width of x, and arithmetic that
# mixes unsigned and signed integers can give floats.
wide = cast(Callable[[Any], int], np.int64)

_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Marks a function that Python calls. It is compiled at its first call and cached on disk."""
    options = _OPTIONS | {"nopython": True, "nogil": True}
    compiled = Kernel(function, targetoptions=options, pipeline_class=KernelCompiler)
    keep_in_cache(compiled)
    return cast(Function, compiled)


def kernel_around(step: Any, loop: Function) -> Function:
    """Makes a kernel of a `loop` that many methods share, and that calls one method's `step`.

    It is named after the step, which keeps the methods apart in the cache and among the symbols.
    """
    loop.__module__ = step.__module__
    loop.__qualname__ = f"{loop.__name__}_{step.__name__}"
    return kernel(loop)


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
