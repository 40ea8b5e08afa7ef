"""Starts a local Ray, or joins a running one. Ray is imported only once its settings are made."""

import logging
import signal
import socket
import sys
import threading
from collections.abc import Iterator
from contextlib import chdir, contextmanager
from pathlib import Path
from unittest import mock
from urllib.parse import urlsplit

from jobs.base.errors import ClusterError
from jobs.cluster.environment import (
    LOOPBACK_ONLY,
    NO_UV_ENVIRONMENT,
    private_home,
    variables,
)
from jobs.cluster.janitor import private_folder

# Actors hold every CPU, so Ray would end each encode task's process after a second's rest, and
# the next task would spend longer on its imports than on its work.
_KEEP_IDLE_PROCESSES = {"idle_worker_killing_time_threshold_ms": 600_000}
# Ray has no switch for these three processes, which do nothing for us and slow every start.
_IDLE_SERVICES = ("start_api_server", "start_log_monitor", "start_monitor")
_CONNECT_SECONDS = 5


def ray_is_running() -> bool:
    """Whether the program that calls us has started one, or joined one."""
    return "ray" in sys.modules and bool(sys.modules["ray"].is_initialized())


@contextmanager
def local_ray(cpus: int | None) -> Iterator[None]:
    """A Ray of our own on loopback, with all of the machine's cores by default."""
    with private_folder() as folder, variables(LOOPBACK_ONLY):
        try:
            # Ray puts the current folder on its workers' path, where a user's `channel.py` or
            # `jobs/` would hide ours. So it starts from an empty one.
            with variables(private_home(folder)), chdir(folder), _sigterm_kept():
                _start(folder, cpus)
            yield
        finally:
            _disconnect()


def _start(folder: Path, cpus: int | None) -> None:
    import ray
    from ray._private import ray_constants
    from ray._private.node import Node

    # Read from the environment at import, which the caller may have done already.
    ray_constants.ENABLE_RAY_CLUSTER = False
    with mock.patch.multiple(Node, **dict.fromkeys(_IDLE_SERVICES, mock.DEFAULT)):
        ray.init(
            address="local",
            num_cpus=cpus,
            num_gpus=0,
            include_dashboard=False,
            log_to_driver=False,
            logging_level=logging.ERROR,
            _temp_dir=str(folder),
            _system_config=_KEEP_IDLE_PROCESSES,
        )


@contextmanager
def joined_ray(address: str) -> Iterator[None]:
    """The cluster at HOST:PORT, or for `auto` the one that this machine belongs to."""
    if address != "auto":
        _check_reachable(address)
    with private_folder() as folder, variables(NO_UV_ENVIRONMENT):
        import ray

        try:
            with chdir(folder), _sigterm_kept():
                ray.init(address=address, log_to_driver=False, logging_level=logging.ERROR)
        except (ConnectionError, RuntimeError, ValueError) as error:
            raise ClusterError(f"Cannot join the Ray cluster at {address}: {error}") from None
        try:
            yield
        finally:
            _disconnect()


@contextmanager
def _sigterm_kept() -> Iterator[None]:
    """Ray would answer SIGTERM with a stack dump, in place of the caller's own handler."""
    handler = signal.getsignal(signal.SIGTERM)
    yield
    if handler is not None and threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGTERM, handler)


def _disconnect() -> None:
    import ray

    ray.shutdown()


def _check_reachable(address: str) -> None:
    """Ray itself would keep trying for minutes."""
    if "://" in address:
        raise ClusterError(
            f"{address} is a URL. `run --address` takes HOST:PORT or auto, on a machine of the "
            "cluster; from anywhere else, use `simctl submit`."
        )
    try:
        parts = urlsplit(f"//{address}")
        if not (parts.hostname and parts.port):
            raise ValueError("it is not HOST:PORT")
        socket.create_connection((parts.hostname, parts.port), _CONNECT_SECONDS).close()
    except (OSError, ValueError) as error:
        raise ClusterError(f"No Ray cluster answers at {address}: {error}.") from None
