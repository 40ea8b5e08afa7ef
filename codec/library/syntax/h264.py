"""Reads H.264's slice headers, and writes its stand-ins (H.264, 7.3.3 to 7.3.5)."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Self

import numpy as np

from codec.base.arrays import Integers
from codec.library.syntax.bits import BitReader, HeaderError, fixed, signed, unsigned
from codec.library.syntax.h264_parameters import (
    PictureParameters,
    SequenceParameters,
    read_picture_parameters,
    read_sequence_parameters,
)
from codec.library.syntax.nal_headers import HeaderReader, SliceHeader
from codec.library.syntax.nal_units import nal_unit, reader_of
from codec.video.size import Size

# NAL unit types (Table 7-1).
_SLICE = 1
_IDR_SLICE = 5
_SEI = 6
_SPS = 7
_PPS = 8
_END_OR_FILLER = (10, 11, 12)
_RECOVERY_POINT = 6
_B_SLICE = 1
_I_SLICE = 2

_SLICE_HEADER_BYTES = 32
_PARAMETER_SET_BYTES = 4096
# A stand-in brings a PPS of its own, with the id that a stream is least likely to use.
_STAND_IN_PPS = 255
# Intra 16×16 with DC prediction, the same for chroma, no change of QP, and no DC coefficients.
_GREY_MACROBLOCK = unsigned(3) + unsigned(0) + signed(0) + "1"


@dataclass(frozen=True)
class H264Header(SliceHeader):
    """A slice header, as far as the picture order count (POC).

    The two fields of a frame count as one picture, whose second field has the later blocks.
    """

    sequence: SequenceParameters
    is_reference: bool
    idr_id: int
    # The POC's low bits, or its difference from the prediction. Which, if either, is in the SPS.
    poc: int
    # By how much those low bits were last seen to rise from one picture to the next.
    poc_step: int
    is_field: bool
    is_bottom_field: bool
    slice_type: int
    # Whether it is an intra slice from which an SEI message says that decoding can start.
    is_recovery_point: bool

    @property
    def picture_id(self) -> Hashable:
        if self.is_field:
            return self.counter
        return self.counter, self.poc, self.is_reference, self.is_key, self.idr_id

    @property
    def blocks(self) -> int:
        return self.sequence.columns * self.sequence.rows

    @property
    def is_entry_point(self) -> bool:
        return self.is_key or self.is_recovery_point

    @property
    def advances_counter(self) -> bool:
        return self.is_reference

    @property
    def needs_reference_to_join(self) -> bool:
        """FFmpeg makes one up only for a gap in `frame_num`, and sees none before 0."""
        return not self.counter and self.slice_type != _I_SLICE and not self.sequence.is_interlaced

    @property
    def has_reference_commands(self) -> bool:
        return self.sequence.reference_frames > 1

    @property
    def is_skipped_cleanly(self) -> bool:
        """With one reference, a gap never makes a later slice fail and be concealed.

        Unless the SPS states how far pictures are reordered, a gap can make FFmpeg suspect that
        they are, and hold them back for the rest of the stream.
        """
        return not self.has_reference_commands and self.sequence.states_reordering

    @property
    def may_look_ahead(self) -> bool:
        return self.slice_type == _B_SLICE

    @property
    def obstacle(self) -> str | None:
        if self.sequence.is_interlaced:
            return "it is interlaced"
        return "it is cropped at the top or left" if self.sequence.crops_top_or_left else None

    def block_of_macroblocks(self, size: Size) -> Integers:
        return _addresses(self.sequence, self.is_field, size)

    def stand_in(self, blocks: range) -> bytes:
        """It is an intra slice in CAVLC, whatever the stream's own entropy code."""
        sequence = self.sequence
        bits = fixed(self.is_reference, 3) + fixed(_IDR_SLICE if self.is_key else _SLICE, 5)
        bits += unsigned(blocks.start) + unsigned(_I_SLICE) + unsigned(_STAND_IN_PPS)
        bits += fixed(self.counter, self.counter_bits) + unsigned(self.idr_id) * self.is_key
        bits += signed(self.poc) if sequence.has_poc_deltas else fixed(self.poc, sequence.poc_bits)
        # References leave by the sliding window, as when a decoder finds a gap in `frame_num`.
        bits += "00" if self.is_key else "0" * self.is_reference
        # The PPS's own QP, and no deblocking.
        bits += signed(0) + unsigned(1)
        return _stand_in_pps(sequence.id) + nal_unit(bits + _GREY_MACROBLOCK * len(blocks) + "1")

    def renumbered(self, counter: int, is_key: bool) -> Self:
        poc = self.poc + self.poc_step * (counter - self.counter) if self.sequence.poc_bits else 0
        return replace(
            self, counter=counter, is_key=is_key, is_reference=True, poc=0 if is_key else poc
        )


def _stand_in_pps(sequence_id: int) -> bytes:
    bits = fixed(1, 3) + fixed(_PPS, 5) + unsigned(_STAND_IN_PPS) + unsigned(sequence_id)
    # CAVLC, one POC a frame, one slice group, one reference in each list, and no weights.
    bits += "0" + "0" + 3 * unsigned(0) + "000"
    # The usual QPs. Slices control deblocking, intra is unconstrained, and none is redundant.
    return nal_unit(bits + 3 * signed(0) + "1" + "0" + "0" + "1")


@lru_cache(maxsize=16)
def _addresses(sequence: SequenceParameters, is_field: bool, size: Size) -> Integers:
    """Returns each macroblock's address. With fields, even rows count as the first field's."""
    rows, columns = np.indices(size.macroblocks[::-1]).reshape(2, -1)
    addresses: Integers = rows * sequence.columns + columns
    in_half_height: Integers = rows // 2 * sequence.columns + columns
    if is_field:
        addresses = in_half_height + rows % 2 * (sequence.columns * sequence.rows // 2)
    elif sequence.has_pairs:
        addresses = 2 * in_half_height
    return addresses


class H264Reader(HeaderReader[H264Header]):
    """Reads the headers of one H.264 stream."""

    needs_every_slice = False

    def __init__(self) -> None:
        super().__init__()
        self._sequences: dict[int, SequenceParameters] = {}
        self._pictures: dict[int, PictureParameters] = {}
        self._has_recovery_message = False
        self._poc_step = 2
        self._previous: H264Header | None = None

    @staticmethod
    def is_slice(body: bytes) -> bool:
        return _SLICE <= body[0] & 31 <= _IDR_SLICE

    @staticmethod
    def follows_slice(body: bytes) -> bool:
        return body[0] & 31 in _END_OR_FILLER

    @staticmethod
    def is_key_slice(body: bytes) -> bool:
        return body[0] & 31 == _IDR_SLICE

    def read_other_unit(self, body: bytes) -> Hashable | None:
        kind = body[0] & 31
        if kind == _SEI:
            self._has_recovery_message |= _recovers_at_once(body)
        elif kind == _SPS:
            sequence = read_sequence_parameters(reader_of(body[1:], _PARAMETER_SET_BYTES))
            self._sequences[sequence.id] = sequence
            return kind, sequence.id
        elif kind == _PPS:
            picture = read_picture_parameters(reader_of(body[1:], _SLICE_HEADER_BYTES))
            self._pictures[picture.id] = picture
            return kind, picture.id
        return None

    def read_slice(self, body: bytes) -> H264Header:
        reader = reader_of(body[1 : 1 + _SLICE_HEADER_BYTES], _SLICE_HEADER_BYTES)
        is_key = self.is_key_slice(body)
        first_macroblock = reader.unsigned()
        slice_type = reader.unsigned(9) % 5
        picture = self._pictures.get(reader.unsigned())
        if not picture or not (sequence := self._sequences.get(picture.sequence_id)):
            raise HeaderError("a slice comes before its parameter sets")
        reader.bits(2 * sequence.has_separate_planes)
        frame_num = reader.bits(sequence.frame_num_bits)
        is_field = sequence.is_interlaced and reader.flag()
        is_bottom_field = is_field and reader.flag()
        idr_id = reader.unsigned() if is_key else 0
        poc = reader.signed() if sequence.has_poc_deltas else reader.bits(sequence.poc_bits)
        previous = self._previous
        if previous and frame_num == previous.counter + 1 and poc - previous.poc in (1, 2):
            self._poc_step = poc - previous.poc
        header = H264Header(
            first_block=first_macroblock << (sequence.has_pairs and not is_field),
            is_key=is_key,
            counter=frame_num,
            counter_bits=sequence.frame_num_bits,
            sequence=sequence,
            is_reference=body[0] >> 5 != 0,
            idr_id=idr_id,
            poc=poc,
            poc_step=self._poc_step,
            is_field=is_field,
            is_bottom_field=is_bottom_field,
            slice_type=slice_type,
            is_recovery_point=slice_type == _I_SLICE and self._has_recovery_message,
        )
        if is_field and self._is_in_second_field(header):
            header = replace(header, first_block=header.first_block + header.blocks // 2)
        if header.first_block >= header.blocks:
            raise HeaderError("a slice begins outside its picture")
        self._has_recovery_message = False
        self._previous = header
        return header

    def _is_in_second_field(self, header: H264Header) -> bool:
        previous = self._previous
        if not previous or not previous.is_field or previous.counter != header.counter:
            return False
        half = header.blocks // 2
        if previous.first_block < half:
            return header.is_bottom_field != previous.is_bottom_field
        is_same_field = header.is_bottom_field == previous.is_bottom_field
        return is_same_field and header.first_block + half > previous.first_block

    def references(
        self, headers: Sequence[H264Header], timestamps: Sequence[int]
    ) -> Iterator[tuple[int, ...]]:
        """A picture is taken to need the newest reference picture, and so all before that.

        In an open GOP, the pictures that are shown before a recovery point but decoded after it
        (leading pictures) also need the GOP before. The pictures after it do not need them.
        """
        newest: tuple[int, ...] = ()
        newest_for_leading: tuple[int, ...] = ()
        start_time = 0
        for number, (header, time) in enumerate(zip(headers, timestamps, strict=True)):
            if header.is_entry_point:
                yield ()
                newest_for_leading = (number,) if header.is_key else (*newest, number)
                newest = (number,)
                start_time = time
            elif time < start_time:
                yield newest_for_leading
                newest_for_leading = (number,) if header.is_reference else newest_for_leading
            else:
                yield newest
                newest = (number,) if header.is_reference else newest


def _recovers_at_once(sei: bytes) -> bool:
    """Returns whether an SEI unit has a recovery point that lies no pictures ahead (D.1.8)."""
    reader = reader_of(sei[1:], _PARAMETER_SET_BYTES)
    try:
        while True:
            kind = _extended_number(reader)
            length = _extended_number(reader)
            if kind == _RECOVERY_POINT:
                return reader.unsigned() == 0
            reader.raw(8 * length)
    except HeaderError:
        # The messages have run out.
        return False


def _extended_number(reader: BitReader) -> int:
    """Reads a sum of bytes, of which all but the last are 255."""
    total = 0
    while (byte := reader.bits(8)) == 255:
        total += byte
    return total + byte
