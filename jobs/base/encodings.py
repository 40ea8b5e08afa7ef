"""The cache of encoded bitstreams on disk, and the file format of a stored bitstream.

Each file is named by a key, which is a hash of everything that the stream depends on. Any file may
be deleted at any time: the clip is then encoded again.
"""

import hashlib
import json
from fractions import Fraction
from io import BytesIO
from typing import Annotated, Literal, NamedTuple

from pydantic import Field, NonNegativeInt, TypeAdapter

from codec.base.cache import cache_folder, read_entry, write_entry
from codec.model.bitstream import Bitstream, bits_of
from codec.video.size import parse_size

_CHECKSUM_BYTES = 32
# A whole number or a fraction, such as "30000/1001".
_FrameRate = Annotated[str, Field(pattern=r"^[1-9][0-9]*(/[1-9][0-9]*)?$")]
# In bits, indexed [picture][segment][part of the segment]. A segment is a slice or its like.
_SegmentSizes = tuple[tuple[tuple[NonNegativeInt, ...], ...], ...]


class _Header(NamedTuple):
    size: str
    frame_rate: _FrameRate
    sizes: _SegmentSizes
    target_bitrate: float | None
    codec: str
    # These are written only as far as the last that is not at its default.
    display_order: tuple[int, ...] = ()
    temporal_layers: Literal[1, 2, 3] = 1
    references: tuple[tuple[NonNegativeInt, ...], ...] = ()


_HEADER = TypeAdapter(_Header)


def load_bitstream(key: str) -> Bitstream | None:
    """Returns the cached stream with this key, or None if it is missing or damaged."""
    return unpacked(read_entry(cache_folder() / "encodings" / key) or b"")


def save_bitstream(key: str, bitstream: Bitstream) -> None:
    write_entry(cache_folder() / "encodings" / key, packed(bitstream))


def packed(bitstream: Bitstream) -> bytes:
    """Returns a bitstream as the bytes of a file.

    The file holds the SHA-256 of the rest, a header that is one line of JSON, and the coded bytes.
    The header includes the segments' sizes in bits. Result folders hold streams in this form, so
    every later version must be able to read it.
    """
    fields = [str(bitstream.size), str(bitstream.frame_rate), bitstream.sizes]
    rare = [bitstream.display_order, bitstream.temporal_layers, bitstream.references]
    while rare and rare[-1] in ((), 1):
        rare.pop()
    header = json.dumps([*fields, bitstream.target_bitrate, bitstream.codec, *rare])
    content = header.encode() + b"\n" + bytes(bitstream)
    return hashlib.sha256(content).digest() + content


def unpacked(data: bytes) -> Bitstream | None:
    """Returns the bitstream in a file that `packed` made, or None if the data are damaged."""
    checksum, content = data[:_CHECKSUM_BYTES], data[_CHECKSUM_BYTES:]
    if hashlib.sha256(content).digest() != checksum:
        return None
    stream = BytesIO(content)
    try:
        header = _HEADER.validate_json(stream.readline())
        size, frame_rate, sizes, target_bitrate, codec, order, layers, references = header
        if sum(map(bits_of, sizes)) != 8 * (len(content) - stream.tell()):
            return None
        if order and sorted(order) != list(range(len(sizes))):
            return None
        is_causal = all(n < number for number, each in enumerate(references) for n in each)
        if references and not (is_causal and len(references) == len(sizes)):
            return None
        pictures = tuple(
            tuple(stream.read(sum(bits) // 8) for bits in picture) for picture in sizes
        )
        return Bitstream(
            codec,
            parse_size(size),
            Fraction(frame_rate),
            pictures,
            sizes,
            target_bitrate,
            order,
            layers,
            references,
        )
    except ValueError:
        return None
