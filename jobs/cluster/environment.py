"""Sets up the environment that keeps a local Ray from reaching beyond this machine.

By default, Ray finds its own address from the route to a public DNS server, listens on that
address, and queries the cloud providers' metadata addresses to learn where it runs. Preventing this
relies on Ray's private behaviour, so Ray's version is bounded and a test traces a whole run.
"""

import json
import os
import secrets
import site
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from codec.base.cache import CACHE_VARIABLE, cache_folder

# Under `uv run`, workers would otherwise resolve the dependencies again.
NO_UV_ENVIRONMENT = {"RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0"}

LOOPBACK_ONLY = NO_UV_ENVIRONMENT | {
    # Despite its name, this works on Linux too. Passing 127.0.0.1 does not: Ray rewrites it.
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_USAGE_STATS_REPORT_URL": "off",
}

# The whole process uses one token, because Ray keeps the first that it reads.
_TOKEN = secrets.token_hex(32)


@contextmanager
def variables(changes: Mapping[str, str | None]) -> Iterator[None]:
    """Sets environment variables for the length of the block. A value of None unsets one."""

    def apply(values: Mapping[str, str | None]) -> None:
        for name, value in values.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value

    before = {name: os.environ.get(name) for name in changes}
    apply(changes)
    try:
        yield
    finally:
        apply(before)


def private_home(folder: Path) -> dict[str, str]:
    """Makes `folder` a home for Ray and its token, and returns the variables that select it.

    A bootstrap file there is the only known way to stop the metadata requests. Whatever else the
    workers would find through the real home is passed on in variables.
    """
    (folder / "ray_bootstrap_config.yaml").write_text("{}\n")
    token = folder / ".ray" / "auth_token"
    token.parent.mkdir(mode=0o700)
    token.touch(mode=0o600)
    token.write_text(_TOKEN)
    changes = {
        "HOME": str(folder),
        "USERPROFILE": str(folder),
        "PYTHONUSERBASE": site.getuserbase(),
        CACHE_VARIABLE: str(cache_folder()),
    }
    if search_path := os.environ.get("PYTHONPATH"):
        absolute = (str(Path(entry).absolute()) for entry in search_path.split(os.pathsep))
        changes["PYTHONPATH"] = os.pathsep.join(absolute)
    return changes


def driver_only_upload_variables() -> dict[str, str]:
    """Returns the variables that keep a job's workers from inheriting its uploaded folder.

    Workers get all they need through the object store. Otherwise every node would download the
    clips, and one that shares the head's disk would delete the folder to unpack it again.
    """
    name = "RAY_JOB_CONFIG_JSON_ENV_VAR"
    return {name: json.dumps(json.loads(os.environ.get(name, "{}")) | {"runtime_env": {}})}


def local_cores() -> int:
    """Returns how many cores this process may keep busy, within its container's quota."""
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    # Without a quota the file is missing, or begins with "max".
    with suppress(OSError, ValueError):
        quota, period = map(int, Path("/sys/fs/cgroup/cpu.max").read_text().split())
        cores = min(cores, max(quota // period, 1))
    return cores
