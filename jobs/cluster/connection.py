"""Starts a local Ray, or joins a running one. Ray is imported only after it is configured."""

import logging
import signal
import socket
import sys
import threading
from collections.abc import Iterator
from contextlib import chdir, contextmanager
from pathlib import Path
from urllib.parse import urlsplit

from jobs.base.errors import ClusterError
from jobs.cluster.environment import LOOPBACK_ONLY, NO_UV_ENVIRONMENT, private_home, variables
from jobs.cluster.janitor import private_folder

_SYSTEM_CONFIG = {
    # Actors hold every CPU, so Ray would end each encode task's process after one idle second, and
    # the next task would spend longer on its imports than on its work.
    "idle_worker_killing_time_threshold_ms": 600_000,
    # Otherwise the driver would wait for a process for every core, however few it needs.
    "prestart_worker_first_driver": False,
}
_CONNECT_SECONDS = 5


def ray_is_running() -> bool:
    """Returns whether the calling program has already started or joined a Ray cluster."""
    return "ray" in sys.modules and bool(sys.modules["ray"].is_initialized())


@contextmanager
def local_ray(cpus: int | None) -> Iterator[None]:
    """Runs a private Ray on loopback for the length of the block, by default with all cores."""
    with private_folder() as folder, variables(LOOPBACK_ONLY):
        try:
            # Ray puts the current folder on its workers' path, where a user's `channel.py` or
            # `jobs/` would shadow simctl's. So Ray is started from an empty folder.
            with variables(private_home(folder)), chdir(folder), _keep_sigterm_handler():
                _start(folder, cpus)
            yield
        finally:
            _disconnect()


def _start(folder: Path, cpus: int | None) -> None:
    import ray
    from ray._private import ray_constants

    # Ray reads this from the environment on import, and the caller may have imported it already.
    ray_constants.ENABLE_RAY_CLUSTER = False
    ray.init(
        address="local",
        num_cpus=cpus,
        num_gpus=0,
        include_dashboard=False,
        log_to_driver=False,
        logging_level=logging.ERROR,
        _temp_dir=str(folder),
        _system_config=_SYSTEM_CONFIG,
    )


@contextmanager
def joined_ray(address: str) -> Iterator[None]:
    """Joins the cluster at HOST:PORT for the length of the block.

    The address `auto` means the cluster that this machine belongs to.
    """
    if address != "auto":
        _check_reachable(address)
    with private_folder() as folder, variables(NO_UV_ENVIRONMENT):
        import ray

        try:
            with chdir(folder), _keep_sigterm_handler():
                ray.init(address=address, log_to_driver=False, logging_level=logging.ERROR)
        except (ConnectionError, RuntimeError, ValueError) as error:
            raise ClusterError(f"Cannot join the Ray cluster at {address}: {error}") from None
        try:
            yield
        finally:
            _disconnect()


@contextmanager
def _keep_sigterm_handler() -> Iterator[None]:
    """Restores the caller's SIGTERM handler, which Ray replaces with one that dumps the stack."""
    handler = signal.getsignal(signal.SIGTERM)
    yield
    if handler is not None and threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGTERM, handler)


def _disconnect() -> None:
    import ray

    ray.shutdown()


def _check_reachable(address: str) -> None:
    """Raises a ClusterError soon if nothing listens there. Ray would keep trying for minutes."""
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
