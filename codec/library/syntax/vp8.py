"""Reads VP8's frame headers, and writes its stand-ins (RFC 6386, 9 and 19).

A stand-in is a grey frame that the decoder is given in place of a lost one.
"""

import struct
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from codec.library.syntax.base import NOT_ERROR_RESILIENT, REFERENCES_VARY, StreamSyntax
from codec.library.syntax.bits import HeaderError
from codec.library.syntax.bool_coder import BoolReader, coded_with_zeros
from codec.model.bitstream import Bitstream
from codec.video.size import Size

_START_CODE = b"\x9d\x01\x2a"
_TAG_BYTES = 3
_KEY_HEADER_BYTES = 10
# The fields that are read here fit into this many bytes of the first partition.
_HEADER_BYTES = 64
# The frame tag gives the first partition's length in 19 bits.
_MAX_FIRST_PARTITION_BYTES = (1 << 19) - 1
# The most zero bytes that a stand-in's macroblock uses up: for its modes, and for its blocks.
_MODE_BYTES = 8
_TOKEN_BYTES = 32
# A header's fields up to the quantisers: segmentation, loop filter, partitions, and six quantisers.
_FIELDS_BEFORE_REFRESH = 1 + (1 + 6 + 3 + 1) + 2 + (7 + 5)
# The flags that follow: refresh golden and alternate, copy to each, their sign biases, and keep the
# probabilities. The next one refreshes the last frame.
_REFRESH_NO_OTHERS = "00" + "0000" + "00" + "0"


class FrameHeader(NamedTuple):
    """What a frame changes in the decoder."""

    is_key: bool
    refreshes_last: bool
    changes_golden_or_alternate: bool
    # Whether its probabilities outlast it, so that later frames cannot be parsed without it.
    keeps_probabilities: bool
    is_shown: bool
    # The settings that last until a frame sends them again: those that this frame sends, and those
    # that it takes from earlier frames.
    sends: set[str]
    inherits: set[str]

    @property
    def changes_anything(self) -> bool:
        return self.refreshes_last or self.changes_golden_or_alternate or self.keeps_probabilities


def read_header(frame: bytes) -> FrameHeader:
    """Reads a frame's header, as far as the flags that refresh the references."""
    if len(frame) <= _TAG_BYTES:
        raise HeaderError("a VP8 frame is cut short")
    is_key = frame[0] & 1 == 0
    is_shown = frame[0] & 0b10000 != 0
    start = _KEY_HEADER_BYTES if is_key else _TAG_BYTES
    reader = BoolReader(frame[start : start + _HEADER_BYTES].ljust(_HEADER_BYTES, b"\0"))
    reader.bits(2 * is_key)  # Colour space and clamping.
    sends, inherits = _read_lasting_settings(reader)
    reader.bits(2 + 7)  # The number of partitions, and the base quantiser.
    reader.skip_optional(5, 5)
    if is_key:
        return FrameHeader(True, True, True, reader.flag(), is_shown, sends, set())
    refreshes = [reader.flag(), reader.flag()]
    copies = [reader.bits(2) for is_refreshed in refreshes if not is_refreshed]
    reader.bits(2)  # Sign biases.
    keeps_probabilities = reader.flag()
    changes_others = any(refreshes + copies)
    return FrameHeader(
        False, reader.flag(), changes_others, keeps_probabilities, is_shown, sends, inherits
    )


def _read_lasting_settings(reader: BoolReader) -> tuple[set[str], set[str]]:
    """Reads the segmentation and the loop filter. Returns the settings sent and those inherited."""
    sends = set[str]()
    inherits = set[str]()
    if reader.flag():  # Segmentation.
        updates_map = reader.flag()
        updates_values = reader.flag()
        if updates_values:
            reader.flag()
            reader.skip_optional(4, 8)  # Each segment's quantiser.
            reader.skip_optional(4, 7)  # Each segment's loop filter level.
        reader.skip_optional(3 * updates_map, 8)
        (sends if updates_map else inherits).add("segment map")
        (sends if updates_values else inherits).add("segment values")
    reader.bits(1 + 6 + 3)  # The loop filter's type, level and sharpness.
    if reader.flag():  # Its adjustments by reference and by mode.
        updates_any = reader.flag()
        for index in range(8):
            is_sent = updates_any and reader.flag()
            reader.bits(7 * is_sent)
            (sends if is_sent else inherits).add(f"filter adjustment {index}")
    return sends, inherits


def references_of(pictures: Iterable[Sequence[FrameHeader]]) -> list[tuple[int, ...]]:
    """Returns the pictures that each picture needs, given the headers of its frames.

    A header does not say which references its frame uses. So a picture is taken to need the last
    one that changed any reference or the probabilities, and any whose settings it inherits.
    """
    references = []
    last_change = set[int]()
    # The picture that last sent each setting, unless `last_change` implies that picture.
    senders: dict[str, int] = {}
    for number, frames in enumerate(pictures):
        if frames[0].is_key:
            last_change, senders = set(), {}
        inherited = {senders[name] for each in frames for name in each.inherits & senders.keys()}
        references.append(tuple(sorted(last_change | inherited)))
        sent = {name for each in frames for name in each.sends}
        if any(each.changes_anything for each in frames):
            last_change = {number}
            senders = {name: sender for name, sender in senders.items() if name not in sent}
        else:
            senders |= dict.fromkeys(sent, number)
    return references


class Vp8Syntax(StreamSyntax):
    """A VP8 stream. A picture is one shown frame, after any hidden frames that precede it."""

    def __init__(self, bitstream: Bitstream) -> None:
        headers = [list(map(read_header, frames)) for frames in bitstream.pictures]
        super().__init__(bitstream, [frames[0].is_key for frames in headers])
        self.references = references_of(headers)
        self._frame_size = _frame_size(bitstream)
        # Under acknowledged references, any buffer may be in use. Nothing predicts from a lost
        # picture then, so its stand-in refreshes none.
        self._refreshes_last = all(frames[-1].refreshes_last for frames in headers)
        # This says why the stream cannot be concealed in the decoder's loop, if it cannot.
        self.obstacle = None
        if any(header.keeps_probabilities for frames in headers for header in frames):
            self.obstacle = NOT_ERROR_RESILIENT
        elif not (self._refreshes_last or bitstream.references):
            self.obstacle = REFERENCES_VARY
        # A frame that is parsed wrongly can end early, and leave old pixels in its buffer.
        self.skips_lost_pictures_cleanly = not self.obstacle

    def stand_in(self, is_key: bool) -> bytes:
        return stand_in(self._frame_size, is_key, self._refreshes_last)


def _frame_size(bitstream: Bitstream) -> Size:
    """Returns the size that the first key frame states, which includes any padding."""
    for frame, *_ in bitstream.pictures:
        if frame[0] & 1 == 0 and len(frame) >= _KEY_HEADER_BYTES:
            # The two highest bits of each side ask for scaling, which FFmpeg ignores.
            return Size(*(side & 0x3FFF for side in struct.unpack_from("<HH", frame, 6)))
    return bitstream.size


def stand_in(size: Size, is_key: bool, refreshes_last: bool = True) -> bytes:
    """Returns a grey frame. A 0 in every field means intra prediction, and no coefficients."""
    macroblocks = size.macroblocks.area
    # An inter frame leaves the golden and alternate frames and the probabilities alone.
    flags = _REFRESH_NO_OTHERS + str(int(refreshes_last))
    fields = "" if is_key else "0" * _FIELDS_BEFORE_REFRESH + flags
    first_partition = coded_with_zeros(fields, 2048 + _MODE_BYTES * macroblocks)
    first_partition = first_partition[:_MAX_FIRST_PARTITION_BYTES]
    is_shown = 1
    tag = (not is_key) | is_shown << 4 | len(first_partition) << 5
    key_header = _START_CODE + struct.pack("<HH", *size) if is_key else b""
    tokens = bytes(_TOKEN_BYTES * macroblocks)
    return tag.to_bytes(_TAG_BYTES, "little") + key_header + first_partition + tokens
