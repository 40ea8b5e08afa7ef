"""Bitstreams on disk, by the hash of all they depend on. Any of them may be deleted at any time."""

import hashlib
import json
import logging
from fractions import Fraction
from io import BytesIO
from typing import Annotated

from pydantic import Field, NonNegativeInt, TypeAdapter

from codec.base.cache import cache_folder
from codec.model.bitstream import Bitstream, bits_of
from codec.video.size import parse_size
from jobs.base.location import Location

logger = logging.getLogger(__name__)

_CHECK_BYTES = 32
_Rate = Annotated[str, Field(pattern=r"^[1-9][0-9]*(/[1-9][0-9]*)?$")]
_Sizes = tuple[tuple[tuple[NonNegativeInt, ...], ...], ...]
_LAYOUT = TypeAdapter(tuple[str, _Rate, _Sizes, float | None, str])


def _folder() -> Location:
    return Location.of(cache_folder() / "encodings")


def load_bitstream(key: str) -> Bitstream | None:
    try:
        return unpacked((_folder() / key).read())
    except OSError:
        return None


def save_bitstream(key: str, bitstream: Bitstream) -> None:
    try:
        _folder().make_folder()
        (_folder() / key).write(packed(bitstream))
    except OSError as error:
        logger.warning("Encodings cannot be cached in %s: %s", _folder(), error.__cause__ or error)


def packed(bitstream: Bitstream) -> bytes:
    """The SHA-256 of the rest, a line of JSON with the segments' sizes in bits, and their bytes.

    Result folders hold streams in this form, so every later version must read it.
    """
    shape = [str(bitstream.size), str(bitstream.frame_rate), bitstream.sizes]
    layout = json.dumps([*shape, bitstream.target_bitrate, bitstream.codec])
    content = layout.encode() + b"\n" + bytes(bitstream)
    return hashlib.sha256(content).digest() + content


def unpacked(data: bytes) -> Bitstream | None:
    """None if the data are damaged."""
    check, content = data[:_CHECK_BYTES], data[_CHECK_BYTES:]
    if hashlib.sha256(content).digest() != check:
        return None
    stream = BytesIO(content)
    try:
        size, frame_rate, sizes, target_bitrate, codec = _LAYOUT.validate_json(stream.readline())
        if sum(map(bits_of, sizes)) != 8 * (len(content) - stream.tell()):
            return None
        pictures = tuple(tuple(stream.read(sum(bits) // 8) for bits in each) for each in sizes)
        return Bitstream(
            codec, parse_size(size), Fraction(frame_rate), pictures, sizes, target_bitrate
        )
    except ValueError:
        return None
