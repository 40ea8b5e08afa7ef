"""Reads VP9's frame headers, and writes its stand-ins (VP9 specification, 6.2 and Annex B)."""

from collections.abc import Iterator
from functools import reduce
from operator import and_
from typing import NamedTuple

from codec.library.syntax.base import (
    NOT_ERROR_RESILIENT,
    REFERENCES_VARY,
    SIZE_CHANGES,
    StreamSyntax,
)
from codec.library.syntax.bits import BitReader, HeaderError, as_bytes, fixed
from codec.library.syntax.bool_coder import coded_with_zeros
from codec.model.bitstream import Bitstream
from codec.video.size import Size

_FRAME_MARKER = 2
_SYNC_CODE = 0x498342
_RGB = 7
# The decoder keeps its references in eight slots. A mask has a bit for each.
_SLOTS = 8
_ALL_SLOTS = (1 << _SLOTS) - 1
_HEADER_BYTES = 16
_SUPERBLOCK = 64
# A tile is from 4 to 64 superblocks wide.
_MIN_TILE_SUPERBLOCKS = 4
_MAX_TILE_SUPERBLOCKS = 64
# The most zero bytes that a stand-in's superblock uses up.
_SUPERBLOCK_BYTES = 64


class FrameHeader(NamedTuple):
    """Which references a frame uses, and which it replaces."""

    is_key: bool = False
    # Whether it can be parsed without the probabilities and motion vectors of the frame before.
    is_error_resilient: bool = True
    used_slots: tuple[int, ...] = ()
    refreshed_mask: int = 0
    is_shown: bool = True
    is_repeat: bool = False
    # It is None if the frame takes the size of a reference.
    size: Size | None = None


def frames_in(packet: bytes) -> Iterator[bytes]:
    """Yields the frames of a superframe, or else the one frame that the packet is."""
    marker = packet[-1]
    count = (marker & 7) + 1
    size_bytes = (marker >> 3 & 3) + 1
    index = packet[-2 - count * size_bytes :]
    if marker >> 5 != 0b110 or index[0] != marker:
        yield packet
        return
    start = 0
    for number in range(count):
        length = int.from_bytes(index[1 + number * size_bytes :][:size_bytes], "little")
        yield packet[start : start + length]
        start += length


def read_header(frame: bytes) -> FrameHeader:
    """Reads a frame's uncompressed header, as far as its size."""
    reader = BitReader(frame[:_HEADER_BYTES])
    if reader.bits(2) != _FRAME_MARKER:
        raise HeaderError("a VP9 frame lacks its marker")
    profile = reader.bits(1) + 2 * reader.bits(1)
    reader.bits(profile == 3)
    if reader.flag():  # It only shows a reference again.
        return FrameHeader(used_slots=(reader.bits(3),), is_repeat=True)
    is_key = not reader.flag()
    is_shown = reader.flag()
    is_error_resilient = reader.flag()
    if is_key:
        reader.bits(24)
        _skip_colour(reader, profile)
        return FrameHeader(is_key=True, refreshed_mask=_ALL_SLOTS, size=_read_size(reader))
    is_intra = not is_shown and reader.flag()
    reader.bits(0 if is_error_resilient else 2)
    if is_intra:
        reader.bits(24)
        if profile:
            _skip_colour(reader, profile)
    refreshed_mask = reader.bits(_SLOTS)
    # Each of the three slots is followed by a sign bias.
    used_slots = () if is_intra else tuple(reader.bits(4) >> 1 for _ in range(3))
    has_own_size = is_intra or not any(reader.flag() for _ in used_slots)
    own_size = _read_size(reader) if has_own_size else None
    return FrameHeader(
        False, is_error_resilient, used_slots, refreshed_mask, is_shown, size=own_size
    )


def _read_size(reader: BitReader) -> Size:
    return Size(reader.bits(16) + 1, reader.bits(16) + 1)


def _skip_colour(reader: BitReader, profile: int) -> None:
    reader.bits(profile >= 2)  # The bit depth.
    has_subsampling = profile & 1
    is_rgb = reader.bits(3) == _RGB
    reader.bits(has_subsampling if is_rgb else 1 + 3 * has_subsampling)


class Vp9Syntax(StreamSyntax):
    """A VP9 stream. A picture is one shown frame, after any hidden frames and lower layers."""

    def __init__(self, bitstream: Bitstream) -> None:
        headers = [
            [read_header(frame) for packet in packets for frame in frames_in(packet)]
            for packets in bitstream.pictures
        ]
        super().__init__(bitstream, [frames[0].is_key for frames in headers])
        self.references = list(_references(headers))
        sizes = [header.size for frames in headers for header in frames if header.size]
        self._frame_size = sizes[0] if sizes else bitstream.size
        # A stand-in refreshes only a slot that every picture does. Whether a lost picture also
        # refreshed the golden frame depends on its content, which the receiver must not learn.
        always_refreshed = reduce(and_, (frames[-1].refreshed_mask for frames in headers))
        self._newest_mask = always_refreshed & -always_refreshed
        self.obstacle = None
        if any(map(_has_spatial_layers, headers)):
            self.obstacle = "it has spatial layers"
        elif not all(header.is_error_resilient for frames in headers for header in frames):
            self.obstacle = NOT_ERROR_RESILIENT
        elif not (always_refreshed or bitstream.references):
            # Under acknowledged references, a stand-in need refresh nothing.
            self.obstacle = REFERENCES_VARY
        elif len(set(sizes)) > 1:
            self.obstacle = SIZE_CHANGES
        # A frame that is parsed wrongly can end early, and leave old pixels in its buffer.
        self.skips_lost_pictures_cleanly = not self.obstacle

    def stand_in(self, is_key: bool) -> bytes:
        return stand_in(self._frame_size, None if is_key else self._newest_mask)


def _has_spatial_layers(frames: list[FrameHeader]) -> bool:
    """Returns whether a picture has several frames that are shown, or frames of several sizes."""
    sizes = {header.size for header in frames if header.size}
    return len(sizes) > 1 or sum(header.is_shown for header in frames) > 1


def _references(headers: list[list[FrameHeader]]) -> Iterator[tuple[int, ...]]:
    """Yields, for each picture, the pictures that filled the slots that it uses."""
    filled_by: dict[int, int] = {}
    last_decoded = 0
    for number, frames in enumerate(headers):
        needed = set()
        for header in frames:
            needed |= {filled_by[slot] for slot in header.used_slots if slot in filled_by}
            if not header.is_error_resilient:
                needed.add(last_decoded)
            last_decoded = last_decoded if header.is_repeat else number
            filled_by |= {
                slot: number for slot in range(_SLOTS) if header.refreshed_mask >> slot & 1
            }
        yield tuple(sorted(needed - {number}))


def stand_in(size: Size, refreshed_mask: int | None) -> bytes:
    """Returns a grey frame that refreshes one slot or none. Without a mask, it is a key frame.

    In its tiles, a 0 in every field means whole superblocks, intra prediction and no coefficients.
    """
    # Profile 0, a new frame, its type, shown, and error-resilient.
    bits = fixed(_FRAME_MARKER, 2) + "00" + "0" + fixed(refreshed_mask is not None, 1) + "1" + "1"
    size_bits = fixed(size.width - 1, 16) + fixed(size.height - 1, 16) + "0"
    if refreshed_mask is None:
        bits += fixed(_SYNC_CODE, 24) + "000" + "0" + size_bits
    else:
        slot = max(refreshed_mask.bit_length() - 1, 0)
        bits += fixed(refreshed_mask, _SLOTS) + 3 * (fixed(slot, 3) + "0")
        # It states its own size, and has plain motion vectors and a switchable filter.
        bits += "000" + size_bits + "0" + "1"
    # Context 0, no loop filter, a quantiser that is not lossless, and no segmentation.
    bits += "00" + fixed(0, 6 + 3 + 1) + fixed(1, 8) + "000" + "0"
    columns, rows = (-(-side // _SUPERBLOCK) for side in size)
    log_tiles = ((columns - 1) // _MAX_TILE_SUPERBLOCKS).bit_length()
    may_have_more_tiles = columns >> (log_tiles + 1) >= _MIN_TILE_SUPERBLOCKS
    bits += "0" * may_have_more_tiles + "0"
    # After the marker bit: transforms of up to 32×32, always the largest that fits.
    compressed_header = coded_with_zeros("0" + "11" + "0", 64)
    bits += fixed(len(compressed_header), 16)
    tile = bytes(_SUPERBLOCK_BYTES * columns * rows)
    other_tiles = (len(tile).to_bytes(4) + tile) * ((1 << log_tiles) - 1)
    return as_bytes(bits) + compressed_header + other_tiles + tile
