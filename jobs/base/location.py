"""Reads and writes files and folders, on this machine or at any URI that pyarrow supports."""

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
from jobs.base.outages import Result, RetryPolicy, is_denied

# The names of simctl's temporary files begin with this.
# Parquet readers skip names that begin with a dot.
PRIVATE_PREFIX = ".simctl-"

# In these stores a file appears whole when its upload ends, and a rename is a copy and a deletion.
_OBJECT_STORES = ("s3", "gcs", "abfs")
_CREDENTIALS = re.compile(r"(?<=://)[^/@:]*:[^@?]*@")


def is_uri(text: str) -> bool:
    """Returns whether the text begins with a URI scheme, such as `s3://`."""
    return re.match(r"[a-zA-Z][a-zA-Z0-9+.-]+://", text) is not None


def without_credentials(text: str) -> str:
    """Removes the key and secret from any URI in the text, so that a message can show it.

    >>> without_credentials("s3://key:secret@bucket/run?region=x")
    's3://bucket/run?region=x'
    """
    return _CREDENTIALS.sub("", text)


@dataclass(frozen=True)
class Location:
    """A file or folder on a local or remote file system. `folder / name` gives an entry in it."""

    filesystem: fs.FileSystem
    path: str
    # The name to use in messages. It holds no credentials.
    shown: str
    # How failed requests are retried. With None, a request fails at its first error.
    retry_policy: RetryPolicy | None = field(default=None, compare=False)

    @classmethod
    def of(cls, text: str | Path) -> "Location":
        """Returns the location of a path or URI. Requests to a remote store will be retried."""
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
        is_remote = not isinstance(filesystem, fs.LocalFileSystem)
        retry_policy = RetryPolicy(shown.partition("?")[0]) if is_remote else None
        return cls(filesystem, path.rstrip("/"), shown, retry_policy)

    def __str__(self) -> str:
        return self.shown

    def __truediv__(self, name: str) -> "Location":
        address, separator, query = (
            self.shown.partition("?") if is_uri(self.shown) else (self.shown, "", "")
        )
        shown = f"{address.rstrip('/')}/{name}{separator}{query}"
        return replace(self, path=f"{self.path}/{name}", shown=shown)

    @property
    def is_local(self) -> bool:
        return isinstance(self.filesystem, fs.LocalFileSystem)

    @property
    def is_object_storage(self) -> bool:
        return self.filesystem.type_name in _OBJECT_STORES

    @property
    def without_retries(self) -> "Location":
        """The same location without retries, so that a request fails at its first error."""
        return replace(self, retry_policy=None)

    def is_file(self) -> bool:
        """Returns whether a file exists at this location."""
        return bool(self._with_retries(lambda: self.filesystem.get_file_info(self.path)).is_file)

    def names(self) -> list[str]:
        """Returns the sorted names in this folder, or an empty list if it does not exist."""
        selector = fs.FileSelector(self.path, allow_not_found=True)
        found = self._with_retries(lambda: self.filesystem.get_file_info(selector))
        return sorted(info.base_name for info in found)

    def make_folder(self) -> None:
        """Creates this folder. Object storage has no folders, so there it checks the bucket.

        A bucket is made only if the URI asks for that, since its name may have been mistyped.
        """
        path = self.path.partition("/")[0] if self.is_object_storage else self.path
        if not self.is_object_storage or "allow_bucket_creation=true" in self.shown:
            self._with_retries(lambda: self.filesystem.create_dir(path))
            return
        try:
            bucket = self._with_retries(lambda: self.filesystem.get_file_info(path))
        except OSError as error:
            # A user whose permissions cover only a prefix has no access to the bucket itself.
            if is_denied(error):
                return
            raise
        if bucket.type == fs.FileType.NotFound:
            raise StoreError(f"The bucket {path} does not exist. Check its name, or create it.")

    def refuse_link(self) -> None:
        """Raises a StoreError if this location is a symbolic link.

        A result folder from someone else could otherwise redirect simctl's writes anywhere.
        """
        if self.is_local and Path(self.path).is_symlink():
            raise StoreError(
                f"{self} is a link, and simctl writes only inside the result folder. Remove it, "
                "or put what it leads to in its place."
            )

    def read(self) -> bytes:
        """Returns the contents of the file."""

        def request() -> bytes:
            with self.filesystem.open_input_stream(self.path, compression=None) as stream:
                return bytes(stream.read())

        return self._with_retries(request)

    def download(self, target: Path) -> None:
        """Copies the file to a local path."""
        source = self.filesystem
        self._with_retries(lambda: fs.copy_files(self.path, str(target), source_filesystem=source))

    def snapshot(self) -> pa.NativeFile:
        """Opens the file for random access, unaffected if a running sweep later replaces it."""
        if self.is_local:
            return self.filesystem.open_input_file(self.path)
        return pa.BufferReader(self.read())

    def write(
        self, data: bytes | memoryview, check_lock: Callable[[], None] = lambda: None
    ) -> None:
        """Replaces the file atomically.

        A reader, even after a crash, finds either the whole old file or the whole new one.
        `check_lock` is called before each attempt, and raises if this process may no longer write
        the file.
        """

        def request() -> None:
            check_lock()
            (self._upload if self.is_object_storage else self._write_and_rename)(data)

        try:
            self._with_retries(request)
        except OSError as error:
            raise WriteError(f"cannot write {self}: {error.strerror or error}.") from error

    def delete(self) -> bool:
        """Deletes the file, if it exists. Returns False if object storage denies permission."""
        try:
            with suppress(FileNotFoundError):
                self._with_retries(lambda: self.filesystem.delete_file(self.path))
        except OSError as error:
            if self.is_object_storage and is_denied(error):
                return False
            raise
        return True

    def delete_temporary_files(self) -> None:
        """Deletes the temporary files that a killed writer left in this folder."""
        for name in self.names():
            if name.startswith(PRIVATE_PREFIX) and name.endswith(".tmp"):
                (self / name).delete()

    def _with_retries(self, request: Callable[[], Result]) -> Result:
        return self.retry_policy.call(request) if self.retry_policy else request()

    def _write_stream(self, path: str, data: bytes | memoryview) -> None:
        with self.filesystem.open_output_stream(path, compression=None) as stream:
            stream.write(data)

    def _upload(self, data: bytes | memoryview) -> None:
        # The upload runs in another thread because Ctrl-C interrupts only the main one. There it
        # would close the stream early, and so replace a good object with an empty one.
        with ThreadPoolExecutor(1) as thread:
            thread.submit(self._write_stream, self.path, data).result()

    def _write_and_rename(self, data: bytes | memoryview) -> None:
        folder, _, name = self.path.rpartition("/")
        # The name is random, so nobody can have planted a symbolic link under it.
        temporary = f"{folder}/{PRIVATE_PREFIX}{name}.{secrets.token_hex(8)}.tmp"
        try:
            if self.is_local:
                with Path(temporary).open("xb") as file:
                    file.write(data)
                    file.flush()
                    os.fsync(file.fileno())
            else:
                self._write_stream(temporary, data)
            self.filesystem.move(temporary, self.path)
        except BaseException:
            with suppress(OSError):
                self.filesystem.delete_file(temporary)
            raise
