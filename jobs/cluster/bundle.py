"""Packs this machine's simctl, with its dependencies' versions, for a cluster's nodes to install.

Ray copies a folder to each node with rsync, which leaves deleted files behind. Shipping a single
wheel avoids such stale files.
"""

import base64
import hashlib
import io
import zipfile
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from packaging.version import Version

from jobs.base.errors import ClusterError
from jobs.base.location import Location
from jobs.base.versions import PACKAGES, ROOT

REQUIREMENTS = "requirements.txt"
CONSTRAINTS = "constraints.txt"

_HEADING = "# Written by `simctl bundle`.\n"
_SUFFIXES = (".py", ".yaml", ".html", ".typed")
_WHEEL_METADATA = (
    "Wheel-Version: 1.0\nGenerator: simctl\nRoot-Is-Purelib: true\nTag: py3-none-any\n"
)


def write_bundle(folder: Path) -> None:
    """Writes the wheel and pinned versions, which `pip install -r requirements.txt` installs."""
    for file in (folder / REQUIREMENTS, folder / CONSTRAINTS):
        if file.exists() and not file.read_bytes().startswith(_HEADING.encode()):
            raise ClusterError(f"{file} is not simctl's, and would be lost. Choose another folder.")
    wheel = f"simctl-{metadata.version('simctl')}-py3-none-any.whl"
    pins = "".join(f"{name}=={version}\n" for name, version in sorted(needed_versions().items()))
    location = Location.of(folder)
    location.make_folder()
    (location / wheel).write(_build_wheel())
    (location / CONSTRAINTS).write((_HEADING + pins).encode())
    (location / REQUIREMENTS).write(f"{_HEADING}-c {CONSTRAINTS}\n./{wheel}\n".encode())


def needed_versions() -> dict[str, str]:
    """Returns the installed version of every package that simctl needs, directly or indirectly."""
    versions: dict[str, str] = {}
    waiting = [("simctl", "")]
    seen = set[tuple[str, str]]()
    while waiting:
        name, extra = waiting.pop()
        for requirement in map(Requirement, metadata.requires(name) or ()):
            if requirement.marker and not requirement.marker.evaluate({"extra": extra}):
                continue
            package = canonicalize_name(requirement.name)
            try:
                # A local label, such as +cpu, names a build that no index has.
                versions[package] = Version(metadata.version(package)).public
            except metadata.PackageNotFoundError:
                continue
            new = {(package, each) for each in ("", *requirement.extras)} - seen
            seen |= new
            waiting += new
    return versions


def _build_wheel() -> bytes:
    """Returns a wheel of simctl.

    The same source always gives the same bytes, so that `ray up` sees no change where there is
    none.
    """
    installed = metadata.distribution("simctl")
    dist_info = f"simctl-{installed.version}.dist-info"
    files = dict(_source_files())
    for name in ("METADATA", "entry_points.txt"):
        files[f"{dist_info}/{name}"] = (installed.read_text(name) or "").encode()
    files[f"{dist_info}/WHEEL"] = _WHEEL_METADATA.encode()
    record = [f"{name},sha256={_digest(data)},{len(data)}\n" for name, data in files.items()]
    files[f"{dist_info}/RECORD"] = "".join([*record, f"{dist_info}/RECORD,,\n"]).encode()
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as wheel:
        for name, data in files.items():
            wheel.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
    return archive.getvalue()


def _source_files() -> Iterator[tuple[str, bytes]]:
    for package in PACKAGES:
        for file in sorted((ROOT / package).rglob("*")):
            if file.suffix in _SUFFIXES and file.is_file():
                yield file.relative_to(ROOT).as_posix(), file.read_bytes()


def _digest(data: bytes) -> str:
    return base64.urlsafe_b64encode(hashlib.sha256(data).digest()).rstrip(b"=").decode()
