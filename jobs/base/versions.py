"""Identifies the source code and the package versions that produced a result."""

import hashlib
from functools import cache
from importlib import metadata
from pathlib import Path

ROOT = Path(__file__).parents[2]
PACKAGES = ("channel", "codec", "jobs", "simctl")


@cache
def code_version() -> str:
    """Returns a hash, as 16 hex digits, of all simctl's code.

    It does not depend on where the files are installed, or on their line endings.
    """
    digest = hashlib.sha256()
    files = (file for package in PACKAGES for file in (ROOT / package).rglob("*.py"))
    for name in sorted(file.relative_to(ROOT).as_posix() for file in files):
        text = (ROOT / name).read_bytes().replace(b"\r\n", b"\n")
        digest.update(f"{name} {len(text)}\n".encode() + text)
    return digest.hexdigest()[:16]


def package_versions() -> dict[str, str]:
    """Returns the installed versions of simctl and of its main dependencies."""
    packages = ("simctl", "av", "numba", "numpy", "pyarrow", "ray", "scipy")
    return {package: metadata.version(package) for package in packages}
