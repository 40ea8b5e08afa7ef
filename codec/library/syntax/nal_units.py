"""Finds and writes the NAL units of an H.264 or HEVC byte stream (Annex B of either standard)."""

import re
from collections.abc import Iterator
from itertools import pairwise

from codec.library.syntax.bits import BitReader, as_bytes

_START_CODE = b"\0\0\1"
# Two zero bytes that the next byte would make look like a start code.
_NEEDS_ESCAPE = re.compile(rb"\x00\x00(?=[\x00-\x03])")


def nal_units(data: bytes) -> Iterator[tuple[bytes, bytes]]:
    """Yields each NAL unit as a pair: with its start code, and without. Empty ones are left out."""
    codes = []
    found = data.find(_START_CODE)
    while found >= 0:
        has_zero_byte = found > 0 and data[found - 1] == 0
        codes.append((found - has_zero_byte, found + len(_START_CODE)))
        found = data.find(_START_CODE, found + len(_START_CODE))
    for (start, body), (end, _) in pairwise([*codes, (len(data), 0)]):
        if body < end:
            yield data[start:end], data[body:end]


def escaped(data: bytes) -> bytes:
    """Returns a NAL unit's bytes with emulation prevention bytes, so that none is a start code."""
    return _NEEDS_ESCAPE.sub(b"\0\0\3", data)


def unescaped(data: bytes) -> bytes:
    """Returns a NAL unit's bytes without their emulation prevention bytes."""
    return data.replace(b"\0\0\3", b"\0\0")


def reader_of(body: bytes, byte_limit: int) -> BitReader:
    """Returns a reader of a NAL unit's first bytes, without their emulation prevention bytes."""
    return BitReader(unescaped(body[:byte_limit]))


def nal_unit(bits: str) -> bytes:
    """Returns a NAL unit with its start code. `bits` run from its header to its stop bit."""
    return _START_CODE + escaped(as_bytes(bits))
