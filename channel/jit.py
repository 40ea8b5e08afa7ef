"""Compiles this package's hot loops with numba.

Numba's cache notices a change to a function's own file only, so no kernel here calls a kernel of
another file.
"""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs

Function = TypeVar("Function", bound=Callable[..., Any])

_ROOT = Path(os.environ.get("SIMCTL_CACHE_DIR") or platformdirs.user_cache_path("simctl"))
_CACHE = (
    _ROOT.absolute() / "kernels" / ("channel-checked" if numba.config.BOUNDSCHECK else "channel")
)


def kernel(function: Function) -> Function:
    """Makes numba compile the function at its first call, and keep it in the user's cache."""
    previous_cache_dir = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(_CACHE)
    try:
        return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))
    finally:
        numba.config.CACHE_DIR = previous_cache_dir
