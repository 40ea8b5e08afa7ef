"""Locates simctl's cache, and reads and writes its entries.

Any entry may be deleted, damaged or unwritable at any time, and is then made again. Its time of
modification is that of its last use, by which `jobs/base/cache_upkeep.py` prunes the cache.
"""

import atexit
import fcntl
import gzip
import logging
import os
import secrets
import shutil
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

import platformdirs

logger = logging.getLogger(__name__)

CACHE_VARIABLE = "SIMCTL_CACHE_DIR"
_LOCK = "lock"


def cache_folder() -> Path:
    """Returns the folder that `SIMCTL_CACHE_DIR` names, or else simctl's per-user cache."""
    configured = os.environ.get(CACHE_VARIABLE)
    return Path(configured).absolute() if configured else platformdirs.user_cache_path("simctl")


def read_entry(file: Path) -> bytes | None:
    """Returns what `write_entry` stored, or None if it is missing or damaged."""
    try:
        data = gzip.decompress(file.read_bytes())
    except (OSError, EOFError, zlib.error):
        return None
    mark_used(file)
    return data or None


def write_entry(file: Path, data: bytes) -> None:
    """Stores the data whole or not at all. The file is gzip's, for the sake of its checksum."""
    temporary = file.with_name(f"{file.name}.{secrets.token_hex(8)}.tmp")
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        temporary.write_bytes(gzip.compress(data, compresslevel=0))
        temporary.replace(file)
    except OSError as error:
        with suppress(OSError):
            temporary.unlink()
        # Another run may have pruned the unfinished file, which is no fault.
        if not isinstance(error, FileNotFoundError):
            _warn_once(cache_folder(), error.strerror)


@cache
def _warn_once(folder: Path, cause: str | None) -> None:
    logger.warning(
        "The cache in %s cannot be written (%s), so later runs will repeat some work. %s names "
        "another folder.",
        folder,
        cause,
        CACHE_VARIABLE,
    )


def mark_used(file: Path) -> None:
    """Puts an entry last in the order of pruning."""
    with suppress(OSError):
        os.utime(file)


def working_folder() -> Path:
    """Returns a folder of this process's own, for files that it needs only while it runs."""
    key = cache_folder() / "working", os.getpid()
    if not _working_folder(*key).is_dir():
        # The user has deleted the cache under a notebook that is still running.
        _working_folder.cache_clear()
    return _working_folder(*key)


@cache
def _working_folder(parent: Path, process: int) -> Path:
    try:
        with folder_locked(parent):
            folder = parent / secrets.token_hex(16)
            folder.mkdir()
            # The descriptor is never closed, so the lock ends with the process, however that ends.
            fcntl.flock(os.open(folder / _LOCK, os.O_RDWR | os.O_CREAT, 0o600), fcntl.LOCK_EX)
    except OSError:
        folder = Path(tempfile.mkdtemp(prefix="simctl-"))
    atexit.register(_delete_own_folder, folder, process)
    return folder


def _delete_own_folder(folder: Path, process: int) -> None:
    # A forked child inherits this function, but not the folder.
    if os.getpid() == process:
        shutil.rmtree(folder, ignore_errors=True)


def delete_abandoned_work() -> None:
    """Deletes the working folders of processes that were killed."""
    parent = cache_folder() / "working"
    if folders := list(parent.glob("[0-9a-f]" * 32)):
        with suppress(OSError), folder_locked(parent):
            for folder in folders:
                with suppress(OSError), folder_locked(folder, waits=False):
                    shutil.rmtree(folder)


@contextmanager
def folder_locked(folder: Path, waits: bool = True) -> Iterator[None]:
    """Makes a folder and locks it. Unless it `waits`, it raises if another holds the lock."""
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / _LOCK).open("ab") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX | (0 if waits else fcntl.LOCK_NB))
        yield
