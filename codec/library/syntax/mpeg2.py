"""Reads the structure of an MPEG-2 video stream from its headers (H.262, 6.2)."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from codec.base.arrays import Flags, Integers
from codec.library.syntax.base import StreamSyntax
from codec.library.syntax.bits import BitReader, HeaderError
from codec.model.bitstream import Bitstream

_START_CODE = re.compile(rb"\x00\x00\x01(.)", re.DOTALL)
# The byte after a start code's prefix (Table 6-1). That of a slice is its row, counted from 1.
_PICTURE = 0x00
_SLICES = range(0x01, 0xB0)
_SEQUENCE = 0xB3
_EXTENSION = 0xB5
_SEQUENCE_END = 0xB7
_GROUP = 0xB8
_PICTURE_CODING_EXTENSION = 8
# Values of picture_coding_type and of picture_structure (Tables 6-12 and 6-14).
_I_PICTURE = 1
_B_PICTURE = 3
_FRAME = 3
# In a taller picture, three more bits give a slice's row.
_TALLEST_PLAIN_PICTURE = 2800
_HEADER_BYTES = 16

# The code words of macroblock_address_increment from 1 to 33, and its escape (Table B.1).
_INCREMENTS = (
    *("1", "011", "010", "0011", "0010", "00011", "00010", "0000111", "0000110"),
    *(f"0000{code:04b}" for code in range(0b1011, 0b0101, -1)),
    *(f"00000{code:05b}" for code in range(0b10111, 0b10001, -1)),
    *(f"00000{code:06b}" for code in range(0b100011, 0b010111, -1)),
)
_ESCAPE = "00000001000"


class _Headers(NamedTuple):
    """What the headers in front of a picture's first slice say. That may be a field picture."""

    coding_type: int
    is_field: bool
    # Whether it opens a closed GOP, whose first B pictures predict from it alone.
    is_closed: bool
    # The sequence header with its extensions, if one comes before the picture.
    sequence: bytes


def pictures_in(data: bytes) -> tuple[list[tuple[bytes, ...]], int]:
    """Splits a stream into pictures of segments. The two fields of a frame are one picture.

    A segment is a slice with the headers before it. This also returns how many slices were left
    out, because no readable picture header comes before them.
    """
    pictures: list[list[bytes]] = []
    unreadable = 0
    awaits_second_field = False
    for segment in _segments_in(data):
        try:
            headers = _headers_of(segment)
        except HeaderError:
            unreadable += 1
            continue
        if headers:
            is_second_field = awaits_second_field and headers.is_field
            awaits_second_field = headers.is_field and not is_second_field
            if not is_second_field:
                pictures.append([])
        if pictures:
            pictures[-1].append(segment)
        else:
            unreadable += 1
    return list(map(tuple, pictures)), unreadable


def _segments_in(data: bytes) -> Iterator[bytes]:
    start = 0
    has_slice = False
    for found in _START_CODE.finditer(data):
        code = found[1][0]
        if has_slice and code != _SEQUENCE_END:
            yield data[start : found.start()]
            start = found.start()
            has_slice = False
        has_slice = has_slice or code in _SLICES
    if has_slice:
        yield data[start:]


def _headers_of(segment: bytes) -> _Headers | None:
    """Returns None for a slice that is not the first of its frame or field picture."""
    coding_type = sequence_start = None
    structure = _FRAME
    is_closed = False
    sequence = b""
    for found in _START_CODE.finditer(segment):
        if (code := found[1][0]) in _SLICES:
            break
        reader = BitReader(segment[found.end() : found.end() + _HEADER_BYTES])
        if code == _SEQUENCE:
            sequence_start = found.start()
        elif code in (_GROUP, _PICTURE) and sequence_start is not None and not sequence:
            sequence = segment[sequence_start : found.start()]
        if code == _GROUP:
            reader.raw(25)  # The time code.
            is_closed = reader.flag()
        elif code == _PICTURE:
            reader.raw(10)  # The temporal reference.
            coding_type = reader.bits(3)
        elif code == _EXTENSION and reader.bits(4) == _PICTURE_CODING_EXTENSION:
            reader.raw(18)  # The ranges of the motion vectors, and the precision of DC.
            structure = reader.bits(2)
    if coding_type is None:
        return None
    return _Headers(coding_type, structure != _FRAME, is_closed, sequence)


def _slice_position(segment: bytes, height: int) -> tuple[int, int]:
    """Returns the row and the column of a slice's first macroblock, within its frame or field."""
    found = next(each for each in _START_CODE.finditer(segment) if each[1][0] in _SLICES)
    reader = BitReader(segment[found.end() : found.end() + _HEADER_BYTES] + bytes(2))
    row = found[1][0] - 1 + (reader.bits(3 * (height > _TALLEST_PLAIN_PICTURE)) << 7)
    reader.raw(5)  # The quantiser.
    while reader.flag():
        reader.raw(8)
    column = 0
    word = ""
    while word not in _INCREMENTS:
        word += reader.raw(1)
        if word == _ESCAPE:
            column += len(_INCREMENTS)
            word = ""
    return row, column + _INCREMENTS.index(word)


class Mpeg2Syntax(StreamSyntax):
    """A stream whose segments are slices.

    Sequence headers always reach the decoder, as H.264's parameter sets do. A picture header does
    not, and the slices of its frame or field are of no use without it.
    """

    def __init__(self, bitstream: Bitstream) -> None:
        self._headers: list[_Headers] = []
        for segments in bitstream.pictures:
            if not (headers := _headers_of(segments[0])):
                raise HeaderError("a picture has no header")
            self._headers.append(headers)
        types = [headers.coding_type for headers in self._headers]
        # The B pictures right after an I picture are shown before it. In an open GOP they need the
        # GOP before, unless the stream begins there.
        is_key = [
            headers.coding_type == _I_PICTURE
            and bool(headers.sequence)
            and (headers.is_closed or following != _B_PICTURE)
            for headers, following in zip(self._headers, [*types[1:], None], strict=True)
        ]
        super().__init__(bitstream, is_key)
        self.references = list(self._references())
        self.may_reorder = _B_PICTURE in types

    def _references(self) -> Iterator[tuple[int, ...]]:
        """A P picture needs the last I or P picture, and a B picture the last two."""
        anchors: tuple[int, ...] = ()
        for number, headers in enumerate(self._headers):
            if headers.coding_type == _B_PICTURE:
                yield anchors
            else:
                yield () if headers.coding_type == _I_PICTURE else anchors[-1:]
                anchors = (number,) if self.is_key[number] else (*anchors[-1:], number)

    @property
    def extradata(self) -> bytes:
        return self._headers[0].sequence

    def _pictures_within(self, number: int) -> list[range]:
        """Returns the segments of a frame picture, or those of each of two field pictures."""
        segments = self.bitstream.pictures[number]
        later = range(1, len(segments)) if self._headers[number].is_field else ()
        starts = [0, *(index for index in later if _headers_of(segments[index]))]
        return [range(*ends) for ends in pairwise([*starts, len(segments)])]

    def _usable(self, number: int, arrived: Sequence[bool]) -> list[bool]:
        parts = self._pictures_within(number)
        return [arrived[index] and arrived[part.start] for part in parts for index in part]

    def slice_map(self, number: int) -> Integers:
        """With fields, even rows of macroblocks count as the first field's."""
        size = self.bitstream.size
        segments = self.bitstream.pictures[number]
        parts = self._pictures_within(number)
        width, height = size.macroblocks
        slices = np.empty((height, width), np.int64)
        for field, part in enumerate(parts):
            positions = (_slice_position(segments[index], size.height) for index in part[1:])
            starts = [row * width + column for row, column in positions]
            rows = slices[field :: len(parts)]
            addresses = np.arange(rows.size).reshape(rows.shape)
            rows[:] = part.start + np.searchsorted(starts, addresses, "right")
        return slices.ravel()

    def lost_macroblocks(self, number: int, arrived: Sequence[bool]) -> Flags | None:
        return super().lost_macroblocks(number, self._usable(number, arrived))

    def packets(
        self, number: int, segments: Sequence[bytes], arrived: Sequence[bool]
    ) -> list[bytes]:
        if all(arrived):
            return [b"".join(segments)]
        sequence = b"" if arrived[0] else self._headers[number].sequence
        data = b"".join(super().packets(number, segments, self._usable(number, arrived)))
        return [sequence + data] if sequence or data else []
