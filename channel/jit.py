"""How this package's hot loops are compiled.

Numba's cache notices a change to a function's own file only, so no kernel here calls into another.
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
    """Compiled at its first call, then kept in the user's cache."""
    callers_choice, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(_CACHE)
    try:
        return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))
    finally:
        numba.config.CACHE_DIR = callers_choice
