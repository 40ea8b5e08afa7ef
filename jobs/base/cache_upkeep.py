"""Measures, prunes and empties the cache, safely beside other runs.

An entry is read whole and is made again if it is missing, so any may be deleted at any time.
Working files are locked by the processes that use them, and only the others are deleted.
"""

import os
import re
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from pydantic import ByteSize, TypeAdapter, ValidationError

from codec.base.cache import cache_folder, delete_abandoned_work
from codec.video.picture_file import delete_unused_clips
from jobs.base.errors import StoreError

LIMIT_VARIABLE = "SIMCTL_CACHE_LIMIT"
_DEFAULT_LIMIT = "5GB"
_SECONDS_BETWEEN_PRUNINGS = 10

# The parts that the limit bounds, and those of the files that running processes hold.
_PRUNED = ("kernels", "encodings", "scores")
_WORKING = ("clips", "working")
# These record which plug-ins the user has run, which cannot be made again.
_PLUGINS = "plugins"

# The cache may have been put in a folder with other files, and those are never touched.
_OUR_NAME = re.compile(r"(simctl_plugin_)?[0-9a-f]{32}(\.py|\.yuv|-journal|\.[0-9a-f]{16}\.tmp)?")


class _File(NamedTuple):
    last_used: float
    size: int
    # A cache has tens of thousands of files, and a `Path` for each would cost more than its status.
    path: str


def limit_bytes() -> int:
    """Returns the size to which the cache is pruned. Raises if the user's is not a size."""
    text = os.environ.get(LIMIT_VARIABLE) or _DEFAULT_LIMIT
    try:
        return TypeAdapter(ByteSize).validate_python(text)
    except ValidationError:
        raise StoreError(f"{LIMIT_VARIABLE} is {text}, not a size such as 500MB or 20GB.") from None


def usage() -> dict[str, tuple[int, int]]:
    """Returns the number of files in each part of the cache, and their size in bytes."""
    sizes = {part: [each.size for each in _files(part)] for part in (*_PRUNED, *_WORKING, _PLUGINS)}
    return {part: (len(each), sum(each)) for part, each in sizes.items()}


def prune(limit: int | None = None) -> None:
    """Deletes what killed runs left, and then the least recently used entries beyond the limit."""
    delete_unused_clips()
    delete_abandoned_work()
    room = limit_bytes() if limit is None else limit
    for file in sorted((file for part in _PRUNED for file in _files(part)), reverse=True):
        is_unfinished = file.path.endswith(".tmp")
        room -= 0 if is_unfinished else file.size
        if is_unfinished or room < 0:
            _delete(file.path)


def prune_if_due() -> None:
    """Prunes the cache, unless some process of this machine has just done so."""
    stamp = cache_folder() / ".simctl-pruned"
    with suppress(OSError):
        if not stamp.exists() or time.time() - stamp.stat().st_mtime > _SECONDS_BETWEEN_PRUNINGS:
            stamp.touch()
            prune()


def clear() -> None:
    """Deletes everything but the working files of running processes."""
    prune(-1)
    for file in _files(_PLUGINS):
        _delete(file.path)


def _files(part: str) -> Iterator[_File]:
    """Yields simctl's files in one part of the cache. Other runs may be deleting them."""
    folder = cache_folder() / part
    for parent, _, names in os.walk(folder):
        inner_folders = Path(parent).relative_to(folder).parts
        for name in names:
            if _OUR_NAME.fullmatch(inner_folders[0] if inner_folders else name):
                path = f"{parent}{os.sep}{name}"
                with suppress(OSError):
                    status = os.stat(path)  # noqa: PTH116
                    yield _File(status.st_mtime, status.st_size, path)


def _delete(path: str) -> None:
    with suppress(OSError):
        Path(path).unlink()
