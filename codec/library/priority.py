"""Keeps an encoder library from giving its threads real-time priority.

Where it may, as root in a container, SVT-AV1 does that to its own threads and to the one that opens
it. They would then starve every other process on the machine, Ray's among them.
"""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


@contextmanager
def priority_kept() -> Iterator[None]:
    """When the block ends, gives this thread and all new ones the priority that this one had."""
    if sys.platform != "linux":
        yield
        return
    policy = os.sched_getscheduler(0)
    parameters = os.sched_getparam(0)
    earlier_threads = _threads()
    try:
        yield
    finally:
        for thread in (0, *_threads() - earlier_threads):
            # A thread may have ended by now.
            with suppress(OSError):
                if os.sched_getscheduler(thread) != policy:
                    os.sched_setscheduler(thread, policy, parameters)


def _threads() -> set[int]:
    return {int(entry.name) for entry in Path("/proc/self/task").glob("*")}
