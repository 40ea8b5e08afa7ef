"""Identifies the source code and the package versions that produced a result."""

from functools import cache
from importlib import metadata
from pathlib import Path

from codec.base.cache import source_hash

ROOT = Path(__file__).parents[2]
PACKAGES = ("channel", "codec", "jobs", "simctl")


@cache
def results_version() -> str:
    """Returns a hash of all the code that can change a result row.

    When it differs from a result folder's, that folder's rows are checked before it is extended.
    """
    folders = ("channel", "codec", "jobs/plugins", "jobs/trials")
    return source_hash(*(ROOT / folder for folder in folders))


@cache
def installed_version() -> str:
    """Returns a hash of all simctl's code. A client, a driver and its workers must agree on it."""
    return source_hash(*(ROOT / package for package in PACKAGES))


def package_versions() -> dict[str, str]:
    """Returns the installed versions of simctl and of its main dependencies."""
    packages = ("simctl", "av", "numba", "numpy", "pyarrow", "ray")
    return {package: metadata.version(package) for package in packages}
