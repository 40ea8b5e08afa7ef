"""Which code made a result."""

from functools import cache
from importlib import metadata
from pathlib import Path

from codec.base.cache import source_hash

ROOT = Path(__file__).parents[2]
PACKAGES = ("channel", "codec", "jobs", "simctl")


@cache
def results_version() -> str:
    """A hash of all code that can change a row. After any edit, a folder's rows are checked."""
    folders = ("channel", "codec", "jobs/plugins", "jobs/trials")
    return source_hash(*(ROOT / folder for folder in folders))


@cache
def installed_version() -> str:
    """A hash of all the code, which a client, a cluster's driver and its workers must share."""
    return source_hash(*(ROOT / package for package in PACKAGES))


def package_versions() -> dict[str, str]:
    packages = ("simctl", "av", "numba", "numpy", "pyarrow", "ray")
    return {package: metadata.version(package) for package in packages}
