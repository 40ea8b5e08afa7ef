"""A user's Python file, which travels to the workers as its source."""

import hashlib
import importlib.util
import inspect
import re
import sys
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from types import ModuleType
from typing import Any

from codec.base.cache import cache_folder
from jobs.base.errors import SweepError
from jobs.base.location import Location

MOST_BYTES = 1 << 20


@dataclass(frozen=True)
class Script:
    # As the sweep gives it.
    name: str
    source: bytes

    @classmethod
    def read(cls, name: str, file: Path) -> "Script":
        if file.stat().st_size > MOST_BYTES:
            raise SweepError(f"{name} is larger than {MOST_BYTES >> 20} MiB, a plug-in's limit.")
        return cls(name, file.read_bytes())

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256(self.source).hexdigest()[:32]

    @property
    def has_run_before(self) -> bool:
        """Whether this user has run or checked this very source, which leaves it in the cache."""
        return self._copy.is_file() and self._copy.read_bytes() == self.source

    def check(self, function: str, arguments: str, options: Mapping[str, Any], key: str) -> None:
        """That the function exists, and takes these `arguments` and the `options` of `key`."""
        wanted = f"def {function}({arguments})"
        self._keep_copy()
        with self._blamed():
            found = getattr(_module(self), function, None)
        if not callable(found):
            raise SweepError(f"{self.name} must define a function: {wanted}.")
        signature = inspect.signature(getattr(found, "py_func", found))
        try:
            signature.bind(*arguments.split(", "), **options)
        except TypeError as error:
            raise SweepError(
                f"{self.name}: {function}{signature} is called with {arguments} and the other "
                f"options of {key}, but: {error}."
            ) from None

    def call(self, function: str, *arguments: Any, **options: Any) -> Any:
        with self._blamed():
            found: Callable[..., Any] = getattr(_module(self), function)
            return found(*arguments, **options)

    @property
    def _copy(self) -> Path:
        """Numba's `cache=True` needs a real file, on every worker's machine."""
        return cache_folder() / "plugins" / f"simctl_plugin_{self.digest}.py"

    def _keep_copy(self) -> None:
        if not self.has_run_before:
            self._copy.parent.mkdir(parents=True, exist_ok=True)
            Location.of(self._copy).write(self.source)

    @contextmanager
    def _blamed(self) -> Iterator[None]:
        try:
            yield
        except (Exception, SystemExit) as error:
            raise SweepError(self._account_of(error)) from error

    def _account_of(self, error: BaseException) -> str:
        copy, stack = self._copy.name, traceback.extract_tb(error.__traceback__)
        own = [frame for frame in stack if frame.filename.endswith(copy)]
        what = f"{type(error).__name__}: {error}"
        if isinstance(error, SyntaxError) and (error.filename or "").endswith(copy):
            return f"{self.name}, line {error.lineno}: {type(error).__name__}: {error.msg}"
        # Numba's compiler names the line in its message, and its machine code names none.
        what = re.sub(rf'[^\s"]*{copy}', lambda _: self.name, what).strip()
        if not own:
            return f"{self.name}: {what}"
        return f"{self.name}, line {own[-1].lineno}: {what}\n    {own[-1].line}"


@cache
def _module(script: Script) -> ModuleType:
    script._keep_copy()
    file = script._copy
    spec = importlib.util.spec_from_file_location(file.stem, file)
    assert spec and spec.loader
    module = sys.modules[file.stem] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
