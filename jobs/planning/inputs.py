"""Finds the clips, traces and other files that a sweep names, and downloads remote ones."""

import hashlib
import os
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from channel.capacity_traces.built_in import BUILT_IN_TRACES
from codec.base.cache import working_folder
from codec.video.builtin import BUILT_IN_CLIPS, built_in_path
from codec.video.image_sequence import MAX_IMAGES, files_of, is_sequence_name, numbered_names
from jobs.base.errors import SweepError
from jobs.base.location import Location, is_uri, without_credentials
from jobs.plugins.from_python import file_of, name_in
from jobs.plugins.script import Script
from jobs.sweep.validation import suggestion

# In a URI, `%04d` would be read as an escaped control character, and `%d` as a broken escape.
_SEQUENCE_NUMBER = re.compile(r"%(?=0[0-9]d|d(?![0-9a-fA-F]))")
_BUILT_IN = (*BUILT_IN_CLIPS, *BUILT_IN_TRACES)


class Inputs:
    """Resolves paths, as written in the sweep, to files on this machine, and remembers them.

    `folder` is where relative paths start. `copies` gives other locations for some of the paths, as
    on a cluster or in a replay.
    """

    def __init__(self, folder: str, copies: Mapping[str, str] | None = None) -> None:
        self._folder = Path(folder)
        self._copies = dict(copies or {})
        self.found: dict[str, Path] = {}
        self._hashes: dict[str, str] = {}
        self._scripts: dict[str, Script] = {}

    def origin(self, written: str) -> str:
        """Resolves a path from the sweep's folder. What names no local file is unchanged."""
        if written in _BUILT_IN or is_uri(written) or name_in(written):
            return written
        return str(self._folder / os.path.expanduser(written))  # noqa: PTH111 (never raises)

    def locate(self, written: str) -> Path:
        """Returns the local file for a path, downloading it if need be, or raises a SweepError."""
        if written not in self.found:
            self.found[written] = self._find(self._copies.get(written) or self.origin(written))
        return self.found[written]

    def own_files(self) -> dict[str, Path]:
        """Returns the inputs found so far that exist only here: not built in, and not URIs."""
        return {
            written: file
            for written, file in self.found.items()
            if written not in _BUILT_IN and not is_uri(written)
        }

    def hash_of(self, written: str) -> str:
        """Returns the SHA-256 of the file that a path names."""
        if written not in self._hashes:
            self._hashes[written] = sha256_of(self.locate(written))
        return self._hashes[written]

    def script(self, written: str) -> Script:
        """Returns the source of the plug-in at a path, without running it."""
        if written not in self._scripts:
            self._scripts[written] = Script.read(written, self.locate(written))
        return self._scripts[written]

    def _find(self, origin: str) -> Path:
        if origin in BUILT_IN_CLIPS:
            return built_in_path(origin)
        if origin in BUILT_IN_TRACES:
            return BUILT_IN_TRACES[origin]
        file = file_of(origin) if name_in(origin) else Path(origin)
        file = _fetch(origin) if is_uri(origin) else file
        if not files_of(file):
            sibling_names = [other.name for other in file.parent.glob("*") if other.is_file()]
            hint = suggestion(file.name, [*sibling_names, *_BUILT_IN])
            if not file.suffix:
                hint += f" The built-in clips are {', '.join(BUILT_IN_CLIPS)}."
                hint += f" The built-in traces are {', '.join(BUILT_IN_TRACES)}."
            if file.is_dir():
                hint += " For a clip of numbered pictures, name them as in FOLDER/im%04d.png."
            elif is_sequence_name(file.name):
                hint += " Nor does any numbered file fit it: %d fits 7, and %03d fits 007."
            state = "is a folder" if file.is_dir() else "does not exist"
            raise SweepError(f"The input file {file} {state}.{hint}")
        return file


def sha256_of(file: Path) -> str:
    """Returns a file's SHA-256. For an image sequence, it is the hash of its files' hashes."""
    if not file.is_file() and (images := files_of(file)):
        return hashlib.sha256(" ".join(map(sha256_of, images)).encode()).hexdigest()
    with file.open("rb") as opened:
        return hashlib.file_digest(opened, "sha256").hexdigest()


def _fetch(uri: str) -> Path:
    """Returns the local path of a URI's file, downloading it to the cache if it is remote."""
    if without_credentials(uri) != uri:
        raise SweepError(
            f"The input {without_credentials(uri)} has keys in its URI, which would be stored with "
            "the results. Give them through the environment."
        )
    location = Location.of(_SEQUENCE_NUMBER.sub("%25", uri))
    if location.is_local:
        return Path(location.path)
    # An object's modification time is in whole seconds, which is too coarse to tell versions apart.
    # So it is downloaded again in every run.
    folder = working_folder() / hashlib.sha256(uri.encode()).hexdigest()[:16]
    copy = folder / Path(location.path).name
    if location.is_file():
        _download(location, copy)
    elif not (is_sequence_name(copy.name) and _download_sequence(location, copy)):
        raise SweepError(f"The input file {uri} does not exist.")
    return copy


def _download(location: Location, copy: Path) -> None:
    copy.parent.mkdir(parents=True, exist_ok=True)
    location.download(copy)


def _download_sequence(location: Location, pattern: Path) -> bool:
    """Downloads an image sequence to the folder of `pattern`, and returns whether it has files.

    Images that an earlier download left, and that are no longer in the sequence, are deleted.
    """
    folder = replace(location, path=location.path.rpartition("/")[0])
    names = {name for _, name in numbered_names(pattern.name, folder.names())}
    if len(names) > MAX_IMAGES:
        raise SweepError(f"{location} names over {MAX_IMAGES:,} files, the limit.")
    for earlier in files_of(pattern):
        if earlier.name not in names:
            earlier.unlink(missing_ok=True)
    for name in names:
        _download(folder / name, pattern.with_name(name))
    return bool(names)
