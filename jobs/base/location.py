"""A file or folder, on this machine or at any URI that pyarrow knows."""

import os
import re
import secrets
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

import pyarrow as pa
from pyarrow import fs

from jobs.base.errors import StoreError, WriteError
from jobs.base.outages import Patience, Result, is_denied

# Our own passing files. Parquet readers skip names that begin with a dot.
PRIVATE_PREFIX = ".simctl-"

# On these a file appears whole when its upload ends, and a rename is a copy and a deletion.
_OBJECT_STORES = ("s3", "gcs", "abfs")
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
    # Without it, a request fails at its first error.
    patience: Patience | None = field(default=None, compare=False)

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
        remote = not isinstance(filesystem, fs.LocalFileSystem)
        patience = Patience(shown.partition("?")[0]) if remote else None
        return cls(filesystem, path.rstrip("/"), shown, patience)

    def __str__(self) -> str:
        return self.shown

    def __truediv__(self, name: str) -> "Location":
        place, mark, query = (
            self.shown.partition("?") if is_uri(self.shown) else (self.shown, "", "")
        )
        shown = f"{place.rstrip('/')}/{name}{mark}{query}"
        return replace(self, path=f"{self.path}/{name}", shown=shown)

    @property
    def is_local(self) -> bool:
        return isinstance(self.filesystem, fs.LocalFileSystem)

    @property
    def is_object_storage(self) -> bool:
        return self.filesystem.type_name in _OBJECT_STORES

    @property
    def impatient(self) -> "Location":
        return replace(self, patience=None)

    def is_file(self) -> bool:
        return bool(self._retried(lambda: self.filesystem.get_file_info(self.path)).is_file)

    def names(self) -> list[str]:
        """What the folder holds: nothing, if it does not exist."""
        selector = fs.FileSelector(self.path, allow_not_found=True)
        found = self._retried(lambda: self.filesystem.get_file_info(selector))
        return sorted(info.base_name for info in found)

    def make_folder(self) -> None:
        """Object storage has no folders, so there only the bucket must exist."""
        if not self.is_object_storage:
            self._retried(lambda: self.filesystem.create_dir(self.path))
            return
        try:
            self._retried(lambda: self.filesystem.create_dir(self.path.partition("/")[0]))
        except OSError as error:
            # Rights that end at a prefix do not reach the bucket itself.
            if not is_denied(error):
                raise

    def refuse_link(self) -> None:
        """A folder from someone else could otherwise lead our writes anywhere."""
        if self.is_local and Path(self.path).is_symlink():
            raise StoreError(
                f"{self} is a link, and simctl writes only inside the result folder. Remove it, "
                "or put what it leads to in its place."
            )

    def read(self) -> bytes:
        def request() -> bytes:
            with self.filesystem.open_input_stream(self.path, compression=None) as stream:
                return bytes(stream.read())

        return self._retried(request)

    def download(self, target: Path) -> None:
        source = self.filesystem
        self._retried(lambda: fs.copy_files(self.path, str(target), source_filesystem=source))

    def snapshot(self) -> pa.NativeFile:
        """The file as it is now, for random access, even if a running sweep replaces it."""
        if self.is_local:
            return self.filesystem.open_input_file(self.path)
        return pa.BufferReader(self.read())

    def write(self, data: bytes | memoryview, confirm: Callable[[], None] = lambda: None) -> None:
        """Replaces the file at a stroke: a reader, or a crash, finds the old or the new, whole.

        `confirm` is called before each attempt, and raises if the file is no longer ours to write.
        """

        def request() -> None:
            confirm()
            (self._upload if self.is_object_storage else self._draft_and_rename)(data)

        try:
            self._retried(request)
        except OSError as error:
            raise WriteError(f"cannot write {self}: {error.strerror or error}.") from error

    def delete(self) -> bool:
        """False if the file stays because object storage grants no right to delete."""
        try:
            with suppress(FileNotFoundError):
                self._retried(lambda: self.filesystem.delete_file(self.path))
        except OSError as error:
            if self.is_object_storage and is_denied(error):
                return False
            raise
        return True

    def delete_drafts(self) -> None:
        """Removes what a killed writer left half written in this folder."""
        for name in self.names():
            if name.startswith(PRIVATE_PREFIX) and name.endswith(".tmp"):
                (self / name).delete()

    def _retried(self, request: Callable[[], Result]) -> Result:
        return self.patience.call(request) if self.patience else request()

    def _send(self, path: str, data: bytes | memoryview) -> None:
        with self.filesystem.open_output_stream(path, compression=None) as stream:
            stream.write(data)

    def _upload(self, data: bytes | memoryview) -> None:
        # Ctrl-C reaches only the main thread. There it would close the stream early, and so put
        # an empty object in the place of a good one.
        with ThreadPoolExecutor(1) as thread:
            thread.submit(self._send, self.path, data).result()

    def _draft_and_rename(self, data: bytes | memoryview) -> None:
        folder, _, name = self.path.rpartition("/")
        # Nobody can have left a link under a name that cannot be guessed.
        draft = f"{folder}/{PRIVATE_PREFIX}{name}.{secrets.token_hex(8)}.tmp"
        try:
            if self.is_local:
                with Path(draft).open("xb") as file:
                    file.write(data)
                    file.flush()
                    os.fsync(file.fileno())
            else:
                self._send(draft, data)
            self.filesystem.move(draft, self.path)
        except BaseException:
            with suppress(OSError):
                self.filesystem.delete_file(draft)
            raise
