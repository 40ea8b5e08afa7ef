"""Tells a file's kind by its magic bytes, and unpacks it if it is compressed or an archive."""

import lzma
import re
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from itertools import islice
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

import pyarrow as pa

from channel.errors import TraceError
from channel.traces.limits import MAX_BYTES, check_size

# Packed bits can begin with anything, so each pattern is long enough not to turn up in them.
_PACKINGS = {
    "gzip": rb"\x1f\x8b\x08",
    "bz2": rb"BZh[1-9](?:1AY&SY|\x17rE8P)",
    "xz": rb"\xfd7zXZ\x00|\x5d\x00\x00.{4}\xff{6}",
    "zstd": rb"\x28\xb5\x2f\xfd",
    "lz4": rb"\x04\x22\x4d\x18",
    "zip": rb"PK(?:\x03\x04|\x05\x06)",
    "tar": rb".{257}ustar",
}
_KINDS = _PACKINGS | {
    "npy": rb"\x93NUMPY",
    "parquet": rb"PAR1",
    "pcap": rb"\xa1\xb2(?:\xc3\xd4|\x3c\x4d)|(?:\xd4\xc3|\x4d\x3c)\xb2\xa1",
    "pcapng": rb"\x0a\x0d\x0d\x0a.{4}(?:\x1a\x2b\x3c\x4d|\x4d\x3c\x2b\x1a)",
    "rtpdump": rb"#!rtpplay1\.0",
}
# A .tar.gz has two. An archive can also be made to hold itself.
_MAX_LAYERS = 2
_MAX_ENTRIES = 100
_ARCHIVE_ERRORS = (lzma.LZMAError, tarfile.TarError, zipfile.BadZipFile, zlib.error)


class TraceFile(NamedTuple):
    """A trace file after any unpacking. `name` is the user's file, and `path` has its content."""

    name: str
    path: Path
    size: int
    # Its first bytes, the kind of binary file that they show if any, and a temporary folder.
    head: bytes
    kind: str | None
    scratch: Path


@contextmanager
def unpacked(path: Path) -> Iterator[TraceFile]:
    """Gives the file's unpacked content."""
    with tempfile.TemporaryDirectory(prefix="simctl-trace-") as folder:
        content = path
        for layer in range(_MAX_LAYERS + 1):
            with content.open("rb") as stream:
                head = stream.read(1 << 18)
            kind = next((each for each in _KINDS if re.match(_KINDS[each], head, re.S)), None)
            file = TraceFile(str(path), content, content.stat().st_size, head, kind, Path(folder))
            if kind not in _PACKINGS:
                yield file
                return
            if layer < _MAX_LAYERS:
                content = file.scratch / f"layer-{layer}"
                _unpack(file, content)
        raise TraceError(f"{path} is packed over {_MAX_LAYERS} layers deep. Unpack it first.")


def _unpack(file: TraceFile, target: Path) -> None:
    try:
        with ExitStack() as cleanup, target.open("wb") as output:
            stream = cleanup.enter_context(_opened(file, cleanup))
            while chunk := stream.read(1 << 22):
                check_size(file.name, output.tell() + len(chunk), MAX_BYTES, "a trace")
                output.write(chunk)
    except (EOFError, OSError, RuntimeError, ValueError, *_ARCHIVE_ERRORS) as error:
        raise TraceError(
            f"{file.name} is a {file.kind} file that is cut short, damaged or encrypted ({error})."
        ) from None


def _opened(file: TraceFile, cleanup: ExitStack) -> Any:
    """Returns a binary stream of the unpacked content."""
    if file.kind == "zip":
        archive = cleanup.enter_context(zipfile.ZipFile(file.path))
        member = _only(file, {e.filename: e for e in archive.infolist() if not e.is_dir()})
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            # Python unpacks the others a whole block at a time, however large that becomes.
            raise TraceError(f"{file.name} is a zip file of a rare kind. Unpack it first.")
        return archive.open(member)
    if file.kind == "tar":
        tar = cleanup.enter_context(tarfile.open(file.path, "r:"))  # noqa: SIM115
        entries = islice(tar, _MAX_ENTRIES)
        return tar.extractfile(_only(file, {each.name: each for each in entries if each.isfile()}))
    return lzma.open(file.path) if file.kind == "xz" else pa.input_stream(file.path, file.kind)


def _only(file: TraceFile, members: dict[str, Any]) -> Any:
    """Returns an archive's only file, apart from the hidden ones that macOS adds."""
    if "[Content_Types].xml" in members or "content.xml" in members:
        raise TraceError(f"{file.name} is a spreadsheet or a document. Save the sheet as CSV.")
    names = [name for name in members if not PurePosixPath(name).name.startswith(".")]
    if len(names) != 1:
        raise TraceError(
            f"{file.name} is an archive of {len(names)} files. Unpack it, and name one."
        )
    return members[names[0]]
