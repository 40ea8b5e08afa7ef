"""A small process that clears up after a local Ray, however its driver ends.

When a driver is killed, two of Ray's agents outlive it by a minute, and its logs stay for good.
The janitor waits for the driver's end of a pipe to close, which even SIGKILL brings about.
"""

import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

# Ray's sockets lie 75 bytes further down, and a socket's path ends at 107, or 103 on macOS.
_LONGEST_TEMPORARY_ROOT = 12


@contextmanager
def private_folder() -> Iterator[Path]:
    """A temporary folder with a short path. It ends together with any Ray started inside it."""
    short = len(tempfile.gettempdir()) <= _LONGEST_TEMPORARY_ROOT or not Path("/tmp").is_dir()
    folder = Path(tempfile.mkdtemp(prefix="simctl-", dir=None if short else "/tmp")).resolve()
    command = [sys.executable, "-P", __file__, str(folder)]
    # In a session of its own, it is spared by Ctrl-C.
    with subprocess.Popen(command, stdin=subprocess.PIPE, start_new_session=True):
        yield folder


def _ray_processes(folder: str) -> list[psutil.Process]:
    """Ray's processes inherit the current folder, and this one is no other Ray's."""
    inside = [p for p in psutil.process_iter(["cwd", "cmdline"]) if p.info["cwd"] == folder]
    return [
        process
        for process in inside
        if any(word.startswith("ray::") or folder in word for word in process.info["cmdline"] or ())
    ]


def _clear_up(folder: str) -> None:
    for _ in range(20):
        if not (left := _ray_processes(folder)):
            break
        for process in left:
            with suppress(psutil.Error):
                process.kill()
        psutil.wait_procs(left, timeout=0.1)
    shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    # Stopping a job sends this to the whole family; the driver goes first.
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    sys.stdin.read()
    _clear_up(sys.argv[1])
