"""Finds the clips and traces that a sweep names."""

import hashlib
import os
from collections.abc import Mapping
from pathlib import Path

from codec.cache import cache_folder
from codec.video.builtin import BUILT_IN_CLIPS, built_in_path
from jobs.errors import SweepError
from jobs.location import Location, is_uri, without_credentials
from jobs.sweep.validation import suggestion


class Inputs:
    """Turns a path as the sweep has it into a file on this machine, and remembers each.

    `copies` says where some are to be found instead: on a cluster, or when replaying.
    """

    def __init__(self, folder: str, copies: Mapping[str, str] | None = None) -> None:
        self._folder = Path(folder)
        self._copies = dict(copies or {})
        self.found: dict[str, Path] = {}
        self._hashes: dict[str, str] = {}

    def origin(self, written: str) -> str:
        """What `written` means, from any folder."""
        if written in BUILT_IN_CLIPS or is_uri(written):
            return written
        return str(self._folder / os.path.expanduser(written))  # noqa: PTH111 (never raises)

    def locate(self, written: str) -> Path:
        if written not in self.found:
            self.found[written] = self._find(self._copies.get(written) or self.origin(written))
        return self.found[written]

    def own_files(self) -> dict[str, Path]:
        """The inputs that another machine cannot find for itself."""
        return {
            written: file
            for written, file in self.found.items()
            if written not in BUILT_IN_CLIPS and not is_uri(written)
        }

    def hash_of(self, written: str) -> str:
        if written not in self._hashes:
            self._hashes[written] = sha256_of(self.locate(written))
        return self._hashes[written]

    def _find(self, origin: str) -> Path:
        if origin in BUILT_IN_CLIPS:
            return built_in_path(origin)
        file = _fetched(origin) if is_uri(origin) else Path(origin)
        if not file.is_file():
            beside = [other.name for other in file.parent.glob("*") if other.is_file()]
            hint = suggestion(file.name, [*beside, *BUILT_IN_CLIPS])
            if not file.suffix:
                hint += f" The built-in clips are {', '.join(BUILT_IN_CLIPS)}."
            state = "is a folder" if file.is_dir() else "does not exist"
            raise SweepError(f"The input file {file} {state}.{hint}")
        return file


def sha256_of(file: Path) -> str:
    with file.open("rb") as opened:
        return hashlib.file_digest(opened, "sha256").hexdigest()


def _fetched(uri: str) -> Path:
    """The file at `uri`: itself if it is local, otherwise a copy in the cache."""
    if without_credentials(uri) != uri:
        raise SweepError(
            f"The input {without_credentials(uri)} has keys in its URI, which would be stored with "
            "the results. Give them through the environment."
        )
    location = Location.of(uri)
    if location.is_local:
        return Path(location.path)
    if not location.is_file():
        raise SweepError(f"The input file {uri} does not exist.")
    # An object's time counts whole seconds, too few to tell versions apart: fetch it every run.
    folder = cache_folder() / "inputs" / hashlib.sha256(uri.encode()).hexdigest()[:16]
    copy = folder / Path(location.path).name
    copy.parent.mkdir(parents=True, exist_ok=True)
    draft = copy.with_name(f"{os.getpid()}.tmp")
    location.download(draft)
    return Path(draft.replace(copy))
