"""How the codec's hot loops are compiled.

Python allocates and kernels fill. With numba's runtime off, a kernel cannot allocate, and in
return counts no references, which would otherwise cost as much as the pixel work.
"""

import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event

from codec.base.cache import cache_folder, source_hash
from codec.base.linking import KernelCompiler, Part

Function = TypeVar("Function", bound=Callable[..., Any])

# In a kernel `int(x)` keeps the width of x, and unsigned types breed floats. This widens.
wide = cast(Callable[[Any], int], np.int64)

_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}

# Numba notices a change to a kernel's own file, but not to a callee's, nor to bounds checking.
_CACHE = (
    cache_folder()
    / "kernels"
    / (source_hash(Path(__file__).parents[1]) + ("-checked" if numba.config.BOUNDSCHECK else ""))
)


def kernel(function: Function) -> Function:
    """A loop that Python calls: compiled at its first call, then kept on disk."""
    callers_choice = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(_CACHE)
    try:
        compiler = numba.njit(cache=True, nogil=True, pipeline_class=KernelCompiler, **_OPTIONS)
        return cast(Function, compiler(function))
    finally:
        numba.config.CACHE_DIR = callers_choice


def step(function: Function) -> Function:
    """A part of a kernel, which only compiled code calls."""
    return cast(Function, Part(function, _OPTIONS | {"forceinline": False}))


def apart(function: Function) -> Function:
    """A step that is never merged into its caller, which would set up its vectors on every call."""
    return cast(Function, Part(function, _OPTIONS | {"forceinline": False}, apart=True))


def inline(function: Function) -> Function:
    """A step that is always merged into its caller, so that its vectors stay in registers."""
    return cast(Function, Part(function, _OPTIONS | {"forceinline": True}))


def template(function: Function) -> Function:
    """A step that takes another step as an argument, or returns a view, and stays cacheable."""
    return cast(Function, numba.njit(inline="always", **_OPTIONS)(function))


class _FirstCompilation(event.Listener):  # type: ignore[misc]
    """Explains the pause of a first run."""

    announced = False

    def on_start(self, happening: Any) -> None:
        ours = happening.data["dispatcher"].py_func.__module__.startswith("codec.")
        if ours and not self.announced:
            self.announced = True
            logging.getLogger(__name__).info("Compiling kernels for this machine (first use only).")

    def on_end(self, happening: Any) -> None:
        """Nothing to add."""


event.register("numba:compile", _FirstCompilation())
