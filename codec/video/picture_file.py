"""Keeps the pictures of a large clip in a file of the cache, which all processes read.

The process that made a file deletes it when it has no more use for it. Every process holds a shared
lock on the files that it reads, so one that nobody has locked was left by a process that was
killed. Such files are deleted whenever a new one is made, and when the cache is pruned.
"""

import fcntl
import os
import shutil
import uuid
import weakref
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import chain, islice
from pathlib import Path

import numpy as np

from codec.base.arrays import Bytes, frozen
from codec.base.cache import CACHE_VARIABLE, cache_folder, folder_locked
from codec.base.errors import VideoError
from codec.video.pictures import LazyPictures, Pictures

MAX_CLIP_BYTES = 64 << 30
MAX_BYTES_IN_MEMORY = 256 << 20
_SUFFIX = ".yuv"
_FEWER = "Keep fewer with source.frames or source.skip, or set source.resize."


class PictureFile(LazyPictures):
    """Pictures that lie end to end in a file. Pickling them pickles only the file's path.

    They are read, not mapped into memory, so that a full or failing disk gives an error and not a
    crash, and so that a process's size stays what it seems.
    """

    def __init__(self, file: "_SharedFile", picture_bytes: int, count: int) -> None:
        super().__init__(range(count))
        self._file = file
        self.picture_bytes = picture_bytes

    @property
    def is_on_this_machine(self) -> bool:
        return os.access(self._file.path, os.R_OK)

    def copied_here(self, chunks: Iterable[bytes]) -> "PictureFile":
        """Returns this machine's copy of another's file. Only the first caller reads `chunks`.

        The copy outlives the caller, for the sake of the machine's other workers.
        """
        file = _SharedFile(_folder() / self._file.path.name)
        with _explained("A clip"), folder_locked(_folder()):
            if not file.path.exists():
                _make_room("A clip", len(self) * self.picture_bytes)
                partial = file.path.with_stem(uuid.uuid4().hex)
                with partial.open("wb") as output:
                    output.writelines(chunks)
                partial.replace(file.path)
            file.open()
        return PictureFile(file, self.picture_bytes, len(self))

    def _fetch(self, number: int) -> Bytes:
        try:
            data = os.pread(self._file.open(), self.picture_bytes, number * self.picture_bytes)
        except OSError as error:
            raise VideoError(f"A clip's file in the cache cannot be read: {error}") from None
        if len(data) < self.picture_bytes:
            raise VideoError(f"{self._file.path}, a clip's file in the cache, has been cut short.")
        return np.frombuffer(data, np.uint8)


def collect_pictures(
    name: str, pictures: Iterable[Bytes], picture_bytes: int, expected: int
) -> Pictures:
    """Returns the pictures as an array, or as a `PictureFile` if there are too many for that.

    `expected` is about how many there are, so that a clip that is too large is refused at once.
    """
    check_clip_size(name, expected * picture_bytes)
    pictures = iter(pictures)
    first = bytearray()
    if expected * picture_bytes <= MAX_BYTES_IN_MEMORY:
        for picture in islice(pictures, MAX_BYTES_IN_MEMORY // picture_bytes + 1):
            first += picture.data
        if len(first) <= MAX_BYTES_IN_MEMORY:
            return frozen(np.frombuffer(first, np.uint8).reshape(-1, picture_bytes))
    with _explained(name), folder_locked(_folder()):
        _make_room(name, expected * picture_bytes)
        file = _SharedFile.create()
    try:
        with _explained(name), file.path.open("wb") as output:
            for data in chain([memoryview(first)], (picture.data for picture in pictures)):
                output.write(data)
                check_clip_size(name, output.tell())
            return PictureFile(file, picture_bytes, output.tell() // picture_bytes)
    except BaseException:
        file.path.unlink(missing_ok=True)
        raise


def check_clip_size(name: str, size_bytes: int) -> None:
    """Raises a VideoError if a clip of this size is beyond the limit."""
    if size_bytes > MAX_CLIP_BYTES:
        raise VideoError(f"{name} gives more than {MAX_CLIP_BYTES >> 30} GiB of pictures. {_FEWER}")


class _SharedFile:
    """A file that stays open and locked from its first use until this object is collected."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._descriptor: int | None = None

    def __reduce__(self) -> tuple[object, ...]:
        return _SharedFile, (self.path,)

    @classmethod
    def create(cls) -> "_SharedFile":
        """Makes an empty file, which is deleted with this object."""
        file = cls(_folder() / f"{uuid.uuid4().hex}{_SUFFIX}")
        file.path.touch()
        weakref.finalize(file, _delete, file.path, os.getpid())
        file.open()
        return file

    def open(self) -> int:
        """Returns the file's descriptor."""
        if self._descriptor is None:
            self._descriptor = os.open(self.path, os.O_RDONLY)
            weakref.finalize(self, os.close, self._descriptor)
            fcntl.flock(self._descriptor, fcntl.LOCK_SH)
        return self._descriptor


def _delete(path: Path, owner: int) -> None:
    # A forked child inherits the object, but not the file.
    if os.getpid() == owner:
        path.unlink(missing_ok=True)


def _folder() -> Path:
    return cache_folder() / "clips"


def delete_unused_clips() -> None:
    """Deletes the files that nobody uses, unless a process is about to make one and do so."""
    if _folder().is_dir():
        with suppress(OSError), folder_locked(_folder(), waits=False):
            _delete_unlocked()


def _delete_unlocked() -> None:
    """The caller must lock the folder, or a new file could go before its maker has locked it."""
    for path in _folder().glob("[0-9a-f]" * 32 + _SUFFIX):
        with suppress(OSError), path.open("r+b") as file:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            path.unlink()


def _make_room(name: str, size_bytes: int) -> None:
    """Deletes the files that nobody uses. Raises a VideoError if the disk is still too full."""
    _delete_unlocked()
    if (free := shutil.disk_usage(_folder()).free) < size_bytes:
        raise VideoError(
            f"{name} gives {size_bytes / (1 << 30):.1f} GiB of pictures, and {_folder()} has room "
            f"for {free / (1 << 30):.1f}. Set {CACHE_VARIABLE} to a folder on a larger disk. "
            f"{_FEWER}"
        )


@contextmanager
def _explained(name: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise VideoError(
            f"{name} is too large for memory, and its pictures cannot be put in {_folder()} "
            f"({error}). {CACHE_VARIABLE} names another folder."
        ) from None
