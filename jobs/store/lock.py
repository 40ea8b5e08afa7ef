"""Ensures that only one run at a time writes to a result folder.

A local folder gets a file lock. A remote one gets a lease: a file that names its holder and expires
unless it is renewed.
"""

import json
import os
import socket
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from typing import Any

import psutil
from filelock import FileLock, Timeout

from jobs.base.errors import StoreError
from jobs.base.location import PRIVATE_PREFIX, Location

NAME = PRIVATE_PREFIX + "lock"

LEASE_SECONDS = 60.0
_RENEWAL_SECONDS = 10.0
# A run reads its lease back after this long. If two claimed it at once, the later write wins.
_SETTLING_SECONDS = 1.0

# A function to call before each write. It raises if this run no longer holds the folder's lock.
CheckLock = Callable[[], None]


def exclusive(folder: Location) -> AbstractContextManager[CheckLock]:
    """Returns a context manager that locks the folder, or raises if another run holds it."""
    return _file_lock(folder) if folder.is_local else _Lease(folder).held()


@contextmanager
def _file_lock(folder: Location) -> Iterator[CheckLock]:
    """Locks a local folder.

    The operating system frees the lock however its holder dies, and never before. The lock cannot
    be lost, so the `CheckLock` function has nothing to check.
    """
    (folder / NAME).refuse_link()
    lock = FileLock((folder / NAME).path)
    try:
        lock.acquire(blocking=False)
    except Timeout:
        raise StoreError(f"Another run is writing to {folder}. Let it end, or stop it.") from None
    try:
        yield lambda: None
    finally:
        lock.release()


class _Lease:
    """A lock for object storage, which has none: a file that names the run and an expiry time."""

    def __init__(self, folder: Location) -> None:
        self._folder = folder
        self._file = folder / NAME
        self._run = uuid.uuid4().hex

    @contextmanager
    def held(self) -> Iterator[CheckLock]:
        """Takes the lease, renews it from a thread, and gives it up when the block ends."""
        self._write(self._file, LEASE_SECONDS, self._refuse_if_taken)
        time.sleep(_SETTLING_SECONDS)
        self._confirm()
        ending = threading.Event()
        renewal = threading.Thread(target=self._renew, args=(ending,), daemon=True)
        renewal.start()
        try:
            yield self._confirm
        finally:
            ending.set()
            renewal.join()
            # The lease is marked as expired, because removing it would need the right to delete.
            self._try_to_extend(-LEASE_SECONDS)

    def _write(self, file: Location, seconds: float, check_lock: CheckLock) -> None:
        """Writes a lease for this run that expires `seconds` from now."""
        holder = {"run": self._run, "host": socket.gethostname(), "pid": os.getpid()}
        # Whole seconds keep the file's length constant. A reader that asks for the length and
        # then for the bytes therefore cannot get a truncated file, even across a renewal.
        file.write(json.dumps(holder | {"until": int(time.time() + seconds)}).encode(), check_lock)

    def _refuse_if_taken(self) -> None:
        """Raises if another run holds an unexpired lease, unless it is known to have died."""
        holder = _holder(self._file)
        seconds_left = holder.get("until", 0) - time.time()
        is_on_this_host = holder.get("host") == socket.gethostname()
        died_here = is_on_this_host and not psutil.pid_exists(holder["pid"])
        if seconds_left > 0 and not died_here and holder.get("run") != self._run:
            raise StoreError(
                f"Another run, on {holder['host']}, is writing to {self._folder}. "
                f"If it has died, try again in {seconds_left + 1:.0f} s."
            )

    def _confirm(self, file: Location | None = None) -> None:
        """Raises unless the lease file names this run."""
        if _holder(file or self._file).get("run") != self._run:
            raise StoreError(f"Another run is writing to {self._folder}.")

    def _renew(self, ending: threading.Event) -> None:
        while not ending.wait(_RENEWAL_SECONDS):
            self._try_to_extend(LEASE_SECONDS)

    def _try_to_extend(self, seconds: float) -> None:
        """Tries once to set the expiry to `seconds` from now, without waiting out an outage.

        Errors are ignored. If the lease has been lost, the next write of rows reports it.
        """
        file = self._file.without_retries
        with suppress(OSError, StoreError):
            self._write(file, seconds, lambda: self._confirm(file))


def _holder(lease: Location) -> dict[str, Any]:
    """Returns the contents of a lease file, or an empty dictionary if it is missing or not JSON."""
    try:
        return dict(json.loads(lease.read()))
    except (FileNotFoundError, ValueError):
        return {}
