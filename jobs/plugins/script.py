"""Loads a user's Python file and calls its functions. Workers receive the file as source text."""

import hashlib
import importlib.util
import inspect
import re
import sys
import traceback
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import cache, cached_property
from pathlib import Path
from types import ModuleType
from typing import Any

from numba.extending import is_jitted

from codec.base.cache import cache_folder, working_folder
from codec.base.kernel_cache import keep_in_cache
from jobs.base.errors import PluginError, SweepError
from jobs.plugins.from_python import CODE_FILE, ENTRY, ORIGINS, Origin

# One from Python may hold a trained model.
MAX_SCRIPT_BYTES = 64 << 20


@dataclass(frozen=True)
class Script:
    """The source of a plug-in. Any exception that it raises is reported as a PluginError."""

    # The file's path, as written in the sweep.
    name: str
    source: bytes = field(repr=False)
    # For a plug-in that this user gave from Python, where its listed source was written.
    origins: tuple[Origin, ...] = field(default=(), compare=False)

    @classmethod
    def read(cls, name: str, file: Path) -> "Script":
        """Reads a plug-in without running it. `name` is what messages call the file."""
        if file.stat().st_size > MAX_SCRIPT_BYTES:
            raise SweepError(
                f"{name} is larger than {MAX_SCRIPT_BYTES >> 20} MiB, a plug-in's limit."
            )
        return cls(name, file.read_bytes(), ORIGINS.get(name, ()))

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256(self.source).hexdigest()[:32]

    @property
    def has_run_before(self) -> bool:
        """Whether this user has run or checked this exact source, which leaves it in the cache."""
        return self._cached_file.is_file() and self._cached_file.read_bytes() == self.source

    def check(
        self, names: Sequence[str], arguments: str, options: Mapping[str, Any], key: str
    ) -> None:
        """Raises a SweepError unless an `entry` exists and accepts these arguments and options.

        `arguments` lists the positional arguments, separated by commas. `key` is the sweep key that
        the options come from. The file is imported, so its top-level code runs.
        """
        self._write_to_cache()
        with self.running():
            entry = self.entry(names)
        if not callable(entry):
            forms = (f"class {n}" if n[0].isupper() else f"def {n}({arguments})" for n in names)
            raise SweepError(f"{self.name} must define {' or '.join(forms)}.")
        signature = inspect.signature(getattr(entry, "py_func", entry))
        try:
            signature.bind(*re.findall(r"\w+", arguments), **options)
        except TypeError as error:
            given = f"{arguments} and " * bool(arguments)
            raise SweepError(
                f"{self.place_of(entry)}: {getattr(entry, '__name__', names[0])}{signature} is "
                f"called with {given}the other options of {key}, but: {error}."
            ) from None

    def entry(self, names: Sequence[str], copy: str = "") -> Any:
        """Returns what it defines under the first of these names that it has, or else None.

        Each `copy` is another import of the file, with globals of its own.
        """
        defined = vars(_module(self, copy))
        return next((defined[name] for name in (*names, ENTRY) if name in defined), None)

    @contextmanager
    def running(self) -> Iterator[None]:
        """Turns any exception of the block into a PluginError, with the user's file and line."""
        try:
            yield
        except PluginError:
            raise
        except (Exception, SystemExit) as error:
            raise PluginError(self._error_message(error)) from error

    def place_of(self, function: Any) -> str:
        """Names the file and line of one of its functions, or of a class's first method."""
        function = inspect.unwrap(getattr(function, "py_func", function))
        members = vars(function if isinstance(function, type) else type(function)).values()
        codes = (getattr(each, "__code__", None) for each in (function, *members))
        lines = [code.co_firstlineno for code in codes if code and self._is_own(code.co_filename)]
        return self._place(min(lines)) if lines else self.name

    @property
    def _cached_file(self) -> Path:
        return cache_folder() / "plugins" / f"simctl_plugin_{self.digest}.py"

    def _write_to_cache(self) -> None:
        """Records that this user has run the source. Without the record, a replay asks again."""
        with suppress(OSError):
            if not self.has_run_before:
                self._cached_file.parent.mkdir(parents=True, exist_ok=True)
                self._cached_file.write_bytes(self.source)

    def _is_own(self, file: str) -> bool:
        return file.endswith((self._cached_file.name, CODE_FILE))

    def _place(self, line: int) -> str:
        origins = (each for each in reversed(self.origins) if each.listed_line <= line)
        origin = next(origins, Origin(1, self.name, 1))
        return f"{origin.file}, line {origin.line + line - origin.listed_line}"

    def _error_message(self, error: BaseException) -> str:
        """Describes an exception, with the line of the user's file that raised it, if known."""
        file_name = self._cached_file.name
        stack = traceback.extract_tb(error.__traceback__)
        user_frames = [frame for frame in stack if self._is_own(frame.filename)]
        description = f"{type(error).__name__}: {error}"
        if isinstance(error, SyntaxError) and (error.filename or "").endswith(file_name):
            return f"{self.name}, line {error.lineno}: {type(error).__name__}: {error.msg}"
        # Numba's compile errors name the cached file in their text. Errors from its machine code
        # have no frame in the user's file.
        description = re.sub(rf'[^\s"]*{file_name}', lambda _: self.name, description).strip()
        if not user_frames:
            return f"{self.name}: {description}"
        line = user_frames[-1].lineno or 1
        text = b"".join(self.source.splitlines()[line - 1 : line]).decode(errors="replace")
        return f"{self._place(line)}: {description}\n    {text.lstrip('#').strip()[:200]}"


@cache
def _module(script: Script, copy: str) -> ModuleType:
    """Imports the script, once for each `copy` in each process."""
    script._write_to_cache()
    # Numba's `cache=True` needs a real file.
    file = working_folder() / (copy + script._cached_file.name)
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
