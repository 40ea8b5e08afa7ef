"""Compiles this package's hot loops with numba."""

import hashlib
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

Function = TypeVar("Function", bound=Callable[..., Any])

_ROOT = Path(os.environ.get("SIMCTL_CACHE_DIR") or platformdirs.user_cache_path("simctl"))
_KERNELS = _ROOT.absolute() / "kernels"
_CHECKED = "-checked" if numba.config.BOUNDSCHECK else ""
_NETWORK_SOURCE = b"".join(map(Path.read_bytes, sorted(Path(__file__).parent.glob("network/*.py"))))
_NETWORK_HASH = hashlib.sha256(_NETWORK_SOURCE).hexdigest()[:16]


def kernel(function: Function) -> Function:
    """Makes numba compile the function at its first call, and keep it in the user's cache.

    Numba's cache notices a change to the function's own file only, so it may call no other file.
    """
    return _compiled(function, "channel")


def network_kernel(function: Function) -> Function:
    """Does what `kernel` does, for a function that may call any file of `channel/network`.

    It cannot allocate arrays. In return numba counts no references to them, which would cost more
    than the events do.
    """
    return _compiled(function, f"network-{_NETWORK_HASH}", _nrt=False)


def network_step(function: Function) -> Function:
    """Marks a function that only a `network_kernel` calls."""
    options = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(error_model="numpy", forceinline=True, **options)(function))


class _QuickCache(FunctionCache):  # type: ignore[misc]
    """Loads a kernel without first importing numba's compiler, which takes half a second."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)


def _compiled(function: Function, folder: str, **options: bool) -> Function:
    previous_cache_dir = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(_KERNELS / (folder + _CHECKED))
    try:
        compiled = numba.njit(nogil=True, error_model="numpy", **options)(function)
        compiled._cache = _QuickCache(function)
        return cast(Function, compiled)
    finally:
        numba.config.CACHE_DIR = previous_cache_dir
