"""Makes a plug-in's file of a function or class that was given from Python.

From there on it is like any other file: hashed into the point's id, sent to the workers, and run
from a folder only once it is trusted. The file lists the source, and holds the object pickled with
all that it refers to. Where in a notebook or script it stood does not enter the file, so running a
cell again gives the same points.
"""

import base64
import hashlib
import inspect
import io
import re
import site
import sysconfig
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

import cloudpickle
import numba
from numba.extending import is_jitted

from codec.base.cache import working_folder
from jobs.base.errors import SweepError
from jobs.base.versions import PACKAGES

# The name under which the file defines the object.
ENTRY = "PLUGIN"
# What its code gives as its file. Some releases of cloudpickle write this whatever they are told.
CODE_FILE = "<dynamic-code>"
PREFIX = "python:"
_PATH = re.compile(PREFIX + r"(\w+)-[0-9a-f]{12}\.py", re.ASCII)
_HEADING = [
    "# This plug-in was given to simctl from Python. Its source is listed for reading, but what",
    "# runs is the pickle at the end. So trust it only if you trust whoever made the folder.",
]
_INSTALLED = (sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages())
_CACHED_FUNCTION: Any = type(lru_cache(print))


class Origin(NamedTuple):
    """Where the user wrote the lines that the file lists from `listed_line` on."""

    listed_line: int
    file: str
    line: int


# The origins of each file that this process has made, by its path in the sweep.
ORIGINS: dict[str, tuple[Origin, ...]] = {}


def name_in(path: str) -> str | None:
    """Returns the object's name if this is the path of such a file, and otherwise None."""
    match = _PATH.fullmatch(path)
    return match[1] if match else None


def file_of(path: str) -> Path:
    """Returns where this process has put that file."""
    return working_folder() / path.removeprefix(PREFIX)


def path_for(plugin: Callable[..., Any]) -> str:
    """Writes the file, and returns the path by which a sweep names it."""
    name = re.sub(r"\W", "", getattr(plugin, "__name__", type(plugin).__name__), flags=re.ASCII)
    pickler = _Pickler(pickled := io.BytesIO())
    try:
        pickler.dump(plugin)
    except Exception as error:
        raise SweepError(
            f"The plug-in {name} cannot be sent to the workers, as it or something that it refers "
            f"to cannot be pickled: {error}"
        ) from None
    finally:
        for module in pickler.own_modules:
            cloudpickle.unregister_pickle_by_value(module)
    text = base64.b64encode(pickled.getvalue()).decode()
    loading = ["import base64, pickle", f'{ENTRY} = pickle.loads(base64.b64decode("{text}"))']
    source = "\n".join([*pickler.listing, "", *loading, ""]).encode()
    path = f"{PREFIX}{name[:40] or 'plugin'}-{hashlib.sha256(source).hexdigest()[:12]}.py"
    file_of(path).write_bytes(source)
    end = len(pickler.listing) + 1
    ORIGINS[path] = (*pickler.origins, Origin(end, path, end))
    return path


def _is_own(module: ModuleType | None) -> bool:
    """Returns whether a module is the user's, and so not installed where the workers run."""
    if not module or module.__name__ == "__main__":
        return True
    file = getattr(module, "__file__", None) or ""
    is_ours = module.__name__.partition(".")[0] in PACKAGES
    return file.endswith(".py") and not (file.startswith(_INSTALLED) or is_ours)


def _decorated(decorator: Any, options: dict[str, Any], function: FunctionType) -> Any:
    """Stored plug-ins call this as they load, so it must keep its name and place."""
    return decorator(**options)(function)


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Pickles by value whatever is not installed, and lists the source of each function."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.listing = list(_HEADING)
        self.origins: list[Origin] = []
        self.own_modules: set[ModuleType] = set()
        # The line in the listing of each function's code, and of any code within that.
        self._listed_lines: dict[int, int] = {}

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, CodeType):
            return self._reduce_code(value)
        # Left to themselves, the first goes by a name that no worker has, and the second with a
        # random id.
        if isinstance(value, _CACHED_FUNCTION) and _is_own(inspect.getmodule(value)):
            return _decorated, (lru_cache, value.cache_parameters(), value.__wrapped__)
        if is_jitted(value) and _is_own(inspect.getmodule(value.py_func)):
            return _decorated, (numba.jit, value.targetoptions, value.py_func)
        if isinstance(value, type | FunctionType | ModuleType):
            self._take_if_own(inspect.getmodule(value))
        reduced = super().reducer_override(value)
        if isinstance(value, type) and isinstance(reduced, tuple) and len(reduced) > 2:
            # A class has a random id, by which loading it here would give the user's own back.
            rebuild, (*arguments, _, extra), *rest = reduced
            return rebuild, (*arguments, None, extra), *rest
        return reduced

    def _take_if_own(self, module: ModuleType | None) -> None:
        taken = cloudpickle.list_registry_pickle_by_value()
        if module and _is_own(module) and module.__name__ not in taken:
            cloudpickle.register_pickle_by_value(module)
            self.own_modules.add(module)

    def _reduce_code(self, code: CodeType) -> Any:
        if id(code) not in self._listed_lines:
            try:
                lines = "".join(inspect.getsourcelines(code)[0]).splitlines()
            except (OSError, SyntaxError):
                count = max(line or 0 for *_, line in code.co_lines()) - code.co_firstlineno
                lines = [f"(Python has no source of {code.co_name}.)", *[""] * count]
            self.listing.append("#")
            origin = Origin(len(self.listing) + 1, code.co_filename, code.co_firstlineno)
            self.origins.append(origin)
            self.listing += [f"# {line}".rstrip() for line in lines]
            self._listed_lines[id(code)] = origin.listed_line
        line = self._listed_lines[id(code)]
        for inner in (each for each in code.co_consts if isinstance(each, CodeType)):
            self._listed_lines[id(inner)] = line + inner.co_firstlineno - code.co_firstlineno
        moved = code.replace(co_filename=CODE_FILE, co_firstlineno=line)
        return self.dispatch_table[CodeType](moved)
