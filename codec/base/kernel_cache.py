"""Keeps compiled kernels in simctl's cache.

Numba's own cache will not do. It runs whatever machine code it finds, so a damaged file crashes the
process; it raises if it cannot write; and it misses a change to a callee in another file. So a
dispatcher is given this cache in its place, which is one reason why numba's version is bounded.
"""

import hashlib
import logging
import pickle
import sys
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps

from codec.base.cache import cache_folder, read_entry, write_entry
from codec.base.imports import dependency_hash

_ROOT = Path(__file__).parents[2]
_KERNELS = cache_folder() / "kernels"


def keep_in_cache(dispatcher: Any) -> None:
    """Makes numba look for a function's machine code in the cache, and leave it there."""
    dispatcher._cache = _KernelCache(dispatcher.py_func)


class _KernelCache(NullCache):  # type: ignore[misc]
    """Has an entry for each set of argument types that one function is called with."""

    def __init__(self, function: Any) -> None:
        self._module = function.__module__
        self._name = function.__qualname__, function.__code__.co_firstlineno
        # The sources are read now, since they may be edited before the first call.
        self._sources = dependency_hash(_ROOT, self._module)

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        data = read_entry(self._file(signature, context.codegen()))
        if data:
            return CompileResult._rebuild(context, *pickle.loads(data))
        _announce_compiling()
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        # A dynamic global is an address in this process.
        if not (result.lifted or result.library.has_dynamic_globals):
            write_entry(self._file(signature, result.codegen), dumps(result._reduce()))

    def _file(self, signature: Any, codegen: Any) -> Path:
        compiler = numba.__version__, numba.config.BOUNDSCHECK, sys.version, codegen.magic_tuple()
        key = repr((self._module, self._name, self._sources, str(signature), compiler))
        return _KERNELS / hashlib.sha256(key.encode()).hexdigest()[:32]


@cache
def _announce_compiling() -> None:
    """Explains the pause of a first run, once."""
    logging.getLogger(__name__).info("Compiling kernels for this machine (first use only).")
