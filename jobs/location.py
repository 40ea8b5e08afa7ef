"""A file or folder, on this machine or at any URI that pyarrow knows."""

import os
import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa
from pyarrow import fs

from jobs.errors import StoreError, WriteError

# Our own passing files. Parquet readers skip names that begin with a dot.
PRIVATE_PREFIX = ".simctl-"

_CREDENTIALS = re.compile(r"(?<=://)[^/@:]*:[^@?]*@")


def is_uri(text: str) -> bool:
    return re.match(r"[a-zA-Z][a-zA-Z0-9+.-]+://", text) is not None


def without_credentials(text: str) -> str:
    """For messages.

    >>> without_credentials("s3://key:secret@bucket/run?region=x")
    's3://bucket/run?region=x'
    """
    return _CREDENTIALS.sub("", text)


@dataclass(frozen=True)
class Location:
    filesystem: fs.FileSystem
    path: str
    # How messages name it.
    shown: str

    @classmethod
    def of(cls, text: str | Path) -> "Location":
        text = str(text)
        if not is_uri(text):
            return cls(fs.LocalFileSystem(), Path(text).expanduser().absolute().as_posix(), text)
        shown = without_credentials(text)
        try:
            filesystem, path = fs.FileSystem.from_uri(text)
        except (pa.ArrowException, OSError) as error:
            raise StoreError(
                f"{shown} cannot be opened: {without_credentials(str(error))}"
            ) from None
        return cls(filesystem, path.rstrip("/"), shown)

    def __str__(self) -> str:
        return self.shown

    def __truediv__(self, name: str) -> "Location":
        place, mark, query = (
            self.shown.partition("?") if is_uri(self.shown) else (self.shown, "", "")
        )
        shown = f"{place.rstrip('/')}/{name}{mark}{query}"
        return Location(self.filesystem, f"{self.path}/{name}", shown)

    @property
    def is_local(self) -> bool:
        return isinstance(self.filesystem, fs.LocalFileSystem)

    def is_file(self) -> bool:
        return bool(self.filesystem.get_file_info(self.path).is_file)

    def names(self) -> list[str]:
        """What the folder holds: nothing, if it does not exist."""
        found = self.filesystem.get_file_info(fs.FileSelector(self.path, allow_not_found=True))
        return sorted(info.base_name for info in found)

    def make_folder(self) -> None:
        self.filesystem.create_dir(self.path)

    def read(self) -> bytes:
        with self.filesystem.open_input_stream(self.path, compression=None) as stream:
            return bytes(stream.read())

    def snapshot(self) -> pa.NativeFile:
        """The file as it is now, for random access, even if a running sweep replaces it."""
        if self.is_local:
            return self.filesystem.open_input_file(self.path)
        return pa.BufferReader(self.read())

    def write(self, data: bytes | memoryview) -> None:
        """Replaces the file at a stroke: a reader, or a crash, finds the old or the new, whole."""
        folder, _, name = self.path.rpartition("/")
        draft = f"{folder}/{PRIVATE_PREFIX}{name}.{os.getpid()}.tmp"
        try:
            if self.is_local:
                with Path(draft).open("wb") as file:
                    file.write(data)
                    file.flush()
                    os.fsync(file.fileno())
            else:
                with self.filesystem.open_output_stream(draft, compression=None) as stream:
                    stream.write(data)
            self.filesystem.move(draft, self.path)
        except BaseException as error:
            with suppress(OSError):
                self.filesystem.delete_file(draft)
            if isinstance(error, OSError):
                raise WriteError(f"cannot write {self}: {error.strerror or error}.") from error
            raise

    def delete(self) -> None:
        self.filesystem.delete_file(self.path)

    def delete_drafts(self) -> None:
        """Removes what a killed writer left half written in this folder."""
        for name in self.names():
            if name.startswith(PRIVATE_PREFIX) and name.endswith(".tmp"):
                (self / name).delete()
