"""Runs a small process, the janitor, that cleans up after a local Ray however its driver ends.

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

# Ray's socket paths are 75 bytes longer than this root, and the limit is 107, or 103 on macOS.
_LONGEST_TEMPORARY_ROOT = 12


@contextmanager
def private_folder() -> Iterator[Path]:
    """Yields a temporary folder with a short path.

    Afterwards the janitor kills any Ray processes that were started in the folder, and deletes it.
    """
    use_default_root = (
        len(tempfile.gettempdir()) <= _LONGEST_TEMPORARY_ROOT or not Path("/tmp").is_dir()
    )
    folder = Path(
        tempfile.mkdtemp(prefix="simctl-", dir=None if use_default_root else "/tmp")
    ).resolve()
    command = [sys.executable, "-P", __file__, str(folder)]
    # The janitor gets its own process session, so that Ctrl-C does not reach it.
    with subprocess.Popen(command, stdin=subprocess.PIPE, start_new_session=True):
        yield folder


def _ray_processes(folder: str) -> list[psutil.Process]:
    """Returns the processes of the Ray that was started in this folder.

    Ray's processes inherit their working directory, and no other Ray uses this one.
    """
    inside = [p for p in psutil.process_iter(["cwd", "cmdline"]) if p.info["cwd"] == folder]
    return [
        process
        for process in inside
        if any(word.startswith("ray::") or folder in word for word in process.info["cmdline"] or ())
    ]


def _clean_up(folder: str) -> None:
    for _ in range(20):
        if not (remaining := _ray_processes(folder)):
            break
        for process in remaining:
            with suppress(psutil.Error):
                process.kill()
        psutil.wait_procs(remaining, timeout=0.1)
    shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    # Stopping a job sends SIGTERM to all its processes, but the janitor must outlive the driver.
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    sys.stdin.read()
    _clean_up(sys.argv[1])
