"""Unpacks a compressed file, or an archive of one file, into a temporary folder."""

import bz2
import gzip
import lzma
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from itertools import islice
from pathlib import Path, PurePosixPath
from typing import Any

import pyarrow as pa

from channel.errors import TraceError
from channel.traces.limits import MAX_BYTES, check_count, check_size
from channel.traces.signatures import readable_kind

HEAD_BYTES = 1 << 18

_PACKINGS = ("gzip", "bzip2", "xz", "zstd", "lz4", "zip", "tar")
# A .tar.gz has two. An archive can also be made to hold itself.
_MAX_LAYERS = 2
_MAX_ENTRIES = 100
_CHUNK_BYTES = 1 << 22
_DAMAGE_ERRORS = (
    EOFError,
    OSError,
    RuntimeError,
    ValueError,
    lzma.LZMAError,
    pa.ArrowException,
    tarfile.TarError,
    zipfile.BadZipFile,
    zlib.error,
)


@dataclass(frozen=True)
class TraceFile:
    """This is a trace file after any unpacking."""

    # The user's file, for messages.
    name: str
    # Where its unpacked content is.
    path: Path
    size: int
    # Its first bytes, from which its form is told.
    head: bytes
    was_compressed: bool


@contextmanager
def unpacked(path: Path) -> Iterator[TraceFile]:
    """Gives the file's unpacked content. Its packing is told by its magic bytes, not its name."""
    with ExitStack() as cleanup:
        file = _described(str(path), path, was_compressed=False)
        for _ in range(_MAX_LAYERS):
            if (kind := readable_kind(file.head)) not in _PACKINGS:
                break
            folder = cleanup.enter_context(tempfile.TemporaryDirectory(prefix="simctl-trace-"))
            content = Path(folder) / "content"
            with content.open("wb") as output:
                for chunk in _chunks(file, str(kind)):
                    check_size(file.name, output.tell() + len(chunk), MAX_BYTES, "a trace")
                    output.write(chunk)
            file = _described(file.name, content, was_compressed=True)
        if readable_kind(file.head) in _PACKINGS:
            raise TraceError(f"{path} is packed over {_MAX_LAYERS} layers deep. Unpack it first.")
        yield file


def _described(name: str, path: Path, was_compressed: bool) -> TraceFile:
    with path.open("rb") as file:
        return TraceFile(name, path, path.stat().st_size, file.read(HEAD_BYTES), was_compressed)


def _chunks(file: TraceFile, kind: str) -> Iterator[bytes]:
    try:
        with ExitStack() as cleanup:
            stream = cleanup.enter_context(_opened(file, kind, cleanup))
            while chunk := stream.read(_CHUNK_BYTES):
                yield chunk
    except _DAMAGE_ERRORS as error:
        raise TraceError(
            f"{file.name} is a {kind} file that cannot be unpacked: it is cut short, damaged or "
            f"encrypted ({error})."
        ) from None


def _opened(file: TraceFile, kind: str, cleanup: ExitStack) -> Any:
    """Returns a binary stream of the unpacked content."""
    match kind:
        case "gzip":
            return gzip.open(file.path)
        case "bzip2":
            return bz2.open(file.path)
        case "xz":
            return lzma.open(file.path)
        case "zip":
            archive = cleanup.enter_context(zipfile.ZipFile(file.path))
            names = [entry.filename for entry in archive.infolist() if not entry.is_dir()]
            member = archive.getinfo(_only_member(file, names))
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                # Python unpacks these a whole block at a time, however large that becomes.
                raise TraceError(f"{file.name} is a zip file of a rare kind. Unpack it first.")
            return archive.open(member)
        case "tar":
            tar = cleanup.enter_context(tarfile.open(file.path, "r:"))  # noqa: SIM115
            entries = list(islice(tar, _MAX_ENTRIES + 1))
            check_count(file.name, len(entries), _MAX_ENTRIES, "files and folders")
            files = {entry.name: entry for entry in entries if entry.isfile()}
            return tar.extractfile(files[_only_member(file, list(files))])
    return pa.CompressedInputStream(cleanup.enter_context(file.path.open("rb")), kind)


def _only_member(file: TraceFile, names: Sequence[str]) -> str:
    """Returns the name of an archive's only visible file, or raises a TraceError."""
    if "[Content_Types].xml" in names or "content.xml" in names:
        raise TraceError(f"{file.name} is a spreadsheet or a document. Save the sheet as CSV.")
    # macOS adds hidden files of its own to an archive.
    names = [name for name in names if not PurePosixPath(name).name.startswith(".")]
    if len(names) != 1:
        raise TraceError(
            f"{file.name} is an archive of {len(names)} files, and a trace is one. Unpack it, "
            "and name one of them, or sweep over a pattern."
        )
    return names[0]
