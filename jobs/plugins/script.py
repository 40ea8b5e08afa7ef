"""Loads a user's Python file and calls its functions. Workers receive the file as source text."""

import hashlib
import importlib.util
import inspect
import re
import sys
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from types import ModuleType
from typing import Any

from numba.extending import is_jitted

from codec.base.cache import cache_folder, working_folder
from codec.base.kernel_cache import keep_in_cache
from jobs.base.errors import SweepError

MAX_SCRIPT_BYTES = 1 << 20


@dataclass(frozen=True)
class Script:
    """The source of a plug-in. Any exception that it raises is reported as a SweepError."""

    # The file's path, as written in the sweep.
    name: str
    source: bytes

    @classmethod
    def read(cls, name: str, file: Path) -> "Script":
        """Reads a plug-in without running it. `name` is what messages call the file."""
        if file.stat().st_size > MAX_SCRIPT_BYTES:
            raise SweepError(
                f"{name} is larger than {MAX_SCRIPT_BYTES >> 20} MiB, a plug-in's limit."
            )
        return cls(name, file.read_bytes())

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256(self.source).hexdigest()[:32]

    @property
    def has_run_before(self) -> bool:
        """Whether this user has run or checked this exact source, which leaves it in the cache."""
        return self._cached_file.is_file() and self._cached_file.read_bytes() == self.source

    def check(self, function: str, arguments: str, options: Mapping[str, Any], key: str) -> None:
        """Raises a SweepError unless the function exists and accepts these arguments and options.

        `arguments` lists the positional arguments, separated by commas. `key` is the sweep key that
        the options come from. The file is imported, so its top-level code runs.
        """
        expected_definition = f"def {function}({arguments})"
        self._write_to_cache()
        with self._as_sweep_error():
            user_function = getattr(_module(self), function, None)
        if not callable(user_function):
            raise SweepError(f"{self.name} must define a function: {expected_definition}.")
        signature = inspect.signature(getattr(user_function, "py_func", user_function))
        try:
            signature.bind(*arguments.split(", "), **options)
        except TypeError as error:
            raise SweepError(
                f"{self.name}: {function}{signature} is called with {arguments} and the other "
                f"options of {key}, but: {error}."
            ) from None

    def call(self, function: str, *arguments: Any, **options: Any) -> Any:
        """Calls the named function of the plug-in, and returns its result."""
        with self._as_sweep_error():
            user_function: Callable[..., Any] = getattr(_module(self), function)
            return user_function(*arguments, **options)

    @property
    def _cached_file(self) -> Path:
        return cache_folder() / "plugins" / f"simctl_plugin_{self.digest}.py"

    def _write_to_cache(self) -> None:
        """Records that this user has run the source. Without the record, a replay asks again."""
        with suppress(OSError):
            if not self.has_run_before:
                self._cached_file.parent.mkdir(parents=True, exist_ok=True)
                self._cached_file.write_bytes(self.source)

    @contextmanager
    def _as_sweep_error(self) -> Iterator[None]:
        try:
            yield
        except (Exception, SystemExit) as error:
            raise SweepError(self._error_message(error)) from error

    def _error_message(self, error: BaseException) -> str:
        """Describes an exception, with the line of the user's file that raised it, if known."""
        file_name = self._cached_file.name
        stack = traceback.extract_tb(error.__traceback__)
        user_frames = [frame for frame in stack if frame.filename.endswith(file_name)]
        description = f"{type(error).__name__}: {error}"
        if isinstance(error, SyntaxError) and (error.filename or "").endswith(file_name):
            return f"{self.name}, line {error.lineno}: {type(error).__name__}: {error.msg}"
        # Numba's compile errors name the cached file in their text. Errors from its machine code
        # have no frame in the user's file.
        description = re.sub(rf'[^\s"]*{file_name}', lambda _: self.name, description).strip()
        if not user_frames:
            return f"{self.name}: {description}"
        return (
            f"{self.name}, line {user_frames[-1].lineno}: {description}\n    {user_frames[-1].line}"
        )


@cache
def _module(script: Script) -> ModuleType:
    """Imports the script, once in each process."""
    script._write_to_cache()
    # Numba's `cache=True` needs a real file.
    file = working_folder() / script._cached_file.name
    file.write_bytes(script.source)
    spec = importlib.util.spec_from_file_location(file.stem, file)
    assert spec and spec.loader
    module = sys.modules[file.stem] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    for function in filter(is_jitted, vars(module).values()):
        is_plain = function.__module__ == file.stem and not function.py_func.__closure__
        if is_plain and function.stats.cache_path:
            keep_in_cache(function)
    return module
