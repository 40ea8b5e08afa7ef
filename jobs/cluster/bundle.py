"""What a cluster's nodes install: exactly this machine's simctl, and its versions of all it needs.

Ray copies a folder to each node with rsync, which leaves deleted files behind. One wheel has none
to leave.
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

REQUIREMENTS, CONSTRAINTS = "requirements.txt", "constraints.txt"

_HEADING = "# Written by `simctl bundle`.\n"
_SUFFIXES = (".py", ".yaml", ".html", ".typed")
_WHEEL = "Wheel-Version: 1.0\nGenerator: simctl\nRoot-Is-Purelib: true\nTag: py3-none-any\n"


def write_bundle(folder: Path) -> None:
    """In that folder, `pip install -r requirements.txt` then installs it."""
    for file in (folder / REQUIREMENTS, folder / CONSTRAINTS):
        if file.exists() and not file.read_bytes().startswith(_HEADING.encode()):
            raise ClusterError(f"{file} is not simctl's, and would be lost. Choose another folder.")
    wheel = f"simctl-{metadata.version('simctl')}-py3-none-any.whl"
    pins = "".join(f"{name}=={version}\n" for name, version in sorted(needed_versions().items()))
    place = Location.of(folder)
    place.make_folder()
    (place / wheel).write(_wheel())
    (place / CONSTRAINTS).write((_HEADING + pins).encode())
    (place / REQUIREMENTS).write(f"{_HEADING}-c {CONSTRAINTS}\n./{wheel}\n".encode())


def needed_versions() -> dict[str, str]:
    """The installed version of every package that simctl needs, directly or through another."""
    versions: dict[str, str] = {}
    waiting, seen = [("simctl", "")], set[tuple[str, str]]()
    while waiting:
        name, extra = waiting.pop()
        for needed in map(Requirement, metadata.requires(name) or ()):
            if needed.marker and not needed.marker.evaluate({"extra": extra}):
                continue
            found = canonicalize_name(needed.name)
            try:
                # A local label, such as +cpu, names a build that no index has.
                versions[found] = Version(metadata.version(found)).public
            except metadata.PackageNotFoundError:
                continue
            new = {(found, each) for each in ("", *needed.extras)} - seen
            seen |= new
            waiting += new
    return versions


def _wheel() -> bytes:
    """The same source gives the same bytes, so that `ray up` sees no change where there is none."""
    installed = metadata.distribution("simctl")
    about = f"simctl-{installed.version}.dist-info"
    files = dict(_source())
    for name in ("METADATA", "entry_points.txt"):
        files[f"{about}/{name}"] = (installed.read_text(name) or "").encode()
    files[f"{about}/WHEEL"] = _WHEEL.encode()
    record = [f"{name},sha256={_digest(data)},{len(data)}\n" for name, data in files.items()]
    files[f"{about}/RECORD"] = "".join([*record, f"{about}/RECORD,,\n"]).encode()
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as wheel:
        for name, data in files.items():
            wheel.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
    return archive.getvalue()


def _source() -> Iterator[tuple[str, bytes]]:
    for package in PACKAGES:
        for file in sorted((ROOT / package).rglob("*")):
            if file.suffix in _SUFFIXES and file.is_file():
                yield file.relative_to(ROOT).as_posix(), file.read_bytes()


def _digest(data: bytes) -> str:
    return base64.urlsafe_b64encode(hashlib.sha256(data).digest()).rstrip(b"=").decode()
