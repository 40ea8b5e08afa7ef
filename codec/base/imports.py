"""Finds the source files that a module's code depends on, without importing or parsing them."""

import hashlib
import re
from functools import cache
from pathlib import Path

# Parsing would add half a second to every start. The project has only absolute imports, and a test
# holds this pattern to what Python's own parser finds.
_FROM_IMPORT = re.compile(rb"^[ \t]*from ([\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)
_PLAIN_IMPORT = re.compile(rb"^[ \t]*import ([\w.]+)", re.MULTILINE)


def dependency_hash(root: Path, module: str) -> str:
    """Returns a hash, as 16 hex digits, of a module and its `dependencies`."""
    digests = (_digest(root, name) for name in sorted(dependencies(root, module)))
    return hashlib.sha256(b"".join(digests)).hexdigest()[:16]


def dependencies(root: Path, module: str) -> set[str]:
    """Returns the module and those of its package that it imports, directly or through others.

    `root` is the folder that holds the package.
    """
    found = {module}
    unread = [module]
    while unread:
        new = _imports(root, unread.pop()) - found
        found |= new
        unread += new
    return found


@cache
def _imports(root: Path, module: str) -> set[str]:
    text = _source(root, module) or b""
    names = _PLAIN_IMPORT.findall(text)
    for parent, members in _FROM_IMPORT.findall(text):
        names.append(parent)
        # What is imported from a package may be a module.
        if _is_package(root, parent.decode()):
            names += (parent + b"." + member for member in re.findall(rb"\w+", members))
    package = module.partition(".")[0]
    own = (name for name in map(bytes.decode, names) if name.partition(".")[0] == package)
    return {name for name in own if _source(root, name) is not None}


@cache
def _digest(root: Path, module: str) -> bytes:
    return hashlib.sha256(module.encode() + b"\n" + (_source(root, module) or b"")).digest()


@cache
def _is_package(root: Path, module: str) -> bool:
    return root.joinpath(*module.split("."), "__init__.py").is_file()


@cache
def _source(root: Path, module: str) -> bytes | None:
    """Returns a module's text, or None if there is no such module under `root`."""
    path = root.joinpath(*module.split("."))
    file = path / "__init__.py" if _is_package(root, module) else path.with_suffix(".py")
    return file.read_bytes() if file.is_file() else None
