"""One run at a time in a result folder."""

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
# Two runs that claim a lease together both read it back after this long; the later write stands.
_SETTLING_SECONDS = 1.0

# Raises if the folder is no longer this run's.
Confirm = Callable[[], None]


def exclusive(folder: Location) -> AbstractContextManager[Confirm]:
    return _file_lock(folder) if folder.is_local else _Lease(folder).held()


@contextmanager
def _file_lock(folder: Location) -> Iterator[Confirm]:
    """The operating system frees it however its holder dies, and never before."""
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
    """Object stores have no locks, so a run keeps renewing a file that names it."""

    def __init__(self, folder: Location) -> None:
        self._folder = folder
        self._file = folder / NAME
        self._run = uuid.uuid4().hex

    @contextmanager
    def held(self) -> Iterator[Confirm]:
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
            # It is left to expire at once: removing it would need the right to delete.
            self._try_to_extend(-LEASE_SECONDS)

    def _write(self, file: Location, seconds: float, confirm: Confirm) -> None:
        holder = {"run": self._run, "host": socket.gethostname(), "pid": os.getpid()}
        # In whole seconds every renewal is as long as the last, so a reader that asks for the
        # length and then for the bytes cannot get half of one.
        file.write(json.dumps(holder | {"until": int(time.time() + seconds)}).encode(), confirm)

    def _refuse_if_taken(self) -> None:
        holder = _holder(self._file)
        left = holder.get("until", 0) - time.time()
        died_here = holder.get("host") == socket.gethostname() and not psutil.pid_exists(
            holder["pid"]
        )
        if left > 0 and not died_here and holder.get("run") != self._run:
            raise StoreError(
                f"Another run, on {holder['host']}, is writing to {self._folder}. "
                f"If it has died, try again in {left + 1:.0f} s."
            )

    def _confirm(self, file: Location | None = None) -> None:
        if _holder(file or self._file).get("run") != self._run:
            raise StoreError(f"Another run is writing to {self._folder}.")

    def _renew(self, ending: threading.Event) -> None:
        while not ending.wait(_RENEWAL_SECONDS):
            self._try_to_extend(LEASE_SECONDS)

    def _try_to_extend(self, seconds: float) -> None:
        """It waits for no outage. The next write of rows reports a lease that was lost."""
        file = self._file.impatient
        with suppress(OSError, StoreError):
            self._write(file, seconds, lambda: self._confirm(file))


def _holder(lease: Location) -> dict[str, Any]:
    try:
        return dict(json.loads(lease.read()))
    except (FileNotFoundError, ValueError):
        return {}
