"""Reads HEVC's slice headers, and writes those of its stand-ins (H.265, 7.3.6 and 8.3)."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Self

import numpy as np

from codec.base.arrays import Integers
from codec.library.syntax.bits import BitReader, HeaderError, fixed, signed, unsigned
from codec.library.syntax.hevc_grey_slice import QP, grey_slice_data
from codec.library.syntax.hevc_parameters import (
    MAX_REFERENCES,
    PictureParameters,
    SequenceParameters,
    read_picture_parameters,
    read_reference_set,
    read_sequence_parameters,
)
from codec.library.syntax.nal_headers import HeaderReader, SliceHeader
from codec.library.syntax.nal_units import escaped, nal_unit, nal_units, reader_of, unescaped
from codec.video.size import Size

# NAL unit types (Table 7-1). Those of slices are below that of the video parameter set.
_TRAILING = 1
_LEADING = range(6, 10)
_BLA_OR_IDR = range(16, 21)
_IDR = (19, 20)
_RANDOM_ACCESS = range(16, 24)
_VPS = 32
_SPS = 33
_PPS = 34
_END_FILLER_OR_SUFFIX = (36, 37, 38, 40)
_I_SLICE = 2

_NAL_HEADER_BYTES = 2
_SLICE_HEADER_BYTES = 256
_PARAMETER_SET_BYTES = 8192


@dataclass(frozen=True)
class HevcHeader(SliceHeader):
    """A slice header, as far as its reference picture set. POC is the picture order count."""

    sequence: SequenceParameters
    picture: PictureParameters
    nal_type: int
    temporal_layer: int
    # The place of the POC's low bits in the NAL unit, counted in bits.
    counter_position: int
    # Whether it takes its other fields from the slice before it.
    is_dependent: bool = False
    # The bits that say which pictures the decoder keeps. They are the same in all of a picture.
    reference_bits: str = ""
    # The pictures that it may predict from: by their POC less its own, and by their POC's low bits.
    short_term: tuple[int, ...] = ()
    long_term: tuple[int, ...] = ()

    @property
    def picture_id(self) -> Hashable:
        return self.nal_type, self.counter

    @property
    def blocks(self) -> int:
        return self.sequence.tree_blocks.area

    @property
    def is_entry_point(self) -> bool:
        return self.nal_type in _RANDOM_ACCESS

    @property
    def may_look_ahead(self) -> bool:
        return any(delta > 0 for delta in self.short_term)

    @property
    def obstacle(self) -> str | None:
        if self.picture.has_tiles:
            return "it has tiles"
        if self.is_dependent:
            return "it has dependent slice segments"
        return "it is cropped at the top or left" if self.sequence.crops_top_or_left else None

    def block_of_macroblocks(self, size: Size) -> Integers:
        return _addresses(self.sequence.block_sizes.max_coding, self.sequence.tree_blocks, size)

    def stand_in(self, blocks: range) -> bytes:
        """Each row of blocks gets a slice of its own, so that wavefronts need no entry points."""
        sequence = self.sequence
        across = sequence.tree_blocks.width
        units = []
        for row in range(blocks.start // across, -(-blocks.stop // across)):
            row_start = row * across
            columns = range(max(blocks.start - row_start, 0), min(blocks.stop - row_start, across))
            data = grey_slice_data(
                sequence.size, sequence.block_sizes, self.picture.has_transform_bypass, row, columns
            )
            units.append(nal_unit(self._stand_in_header(row_start + columns.start) + data))
        return b"".join(units)

    def _stand_in_header(self, first_block: int) -> str:
        """Returns the header of an intra slice of this picture, padded to whole bytes."""
        picture = self.picture
        bits = fixed(self.nal_type, 1 + 6) + fixed(self.temporal_layer + 1, 6 + 3)
        bits += fixed(first_block == 0, 1) + "0" * (self.nal_type in _RANDOM_ACCESS)
        bits += unsigned(picture.id)
        if first_block:
            bits += "0" * picture.has_dependent_slices
            bits += fixed(first_block, _index_bits(self.blocks))
        bits += "0" * picture.extra_header_bits + unsigned(_I_SLICE) + "1" * picture.has_output_flag
        if self.nal_type not in _IDR:
            bits += fixed(self.counter, self.counter_bits) + self.reference_bits
        # No SAO, a fixed QP, the PPS's deblocking, and no filtering into its neighbours.
        bits += "00" * self.sequence.has_sao + signed(QP - picture.initial_qp)
        bits += 2 * signed(0) * picture.has_chroma_qp_offsets
        bits += "0" * picture.has_deblocking_override
        bits += "0" * (picture.filters_across_slices and picture.is_deblocked)
        # No entry points, and no extension.
        bits += unsigned(0) * (picture.has_wavefronts + picture.has_header_extension) + "1"
        return bits + "0" * (-len(bits) % 8)

    def renumbered(self, counter: int, is_key: bool) -> Self:
        nal_type = _IDR[0] if is_key else _TRAILING
        return replace(self, counter=counter, is_key=is_key, nal_type=nal_type, temporal_layer=0)


def _index_bits(count: int) -> int:
    """Returns the length of a field that picks one of `count` things."""
    return max(count - 1, 0).bit_length()


@lru_cache(maxsize=16)
def _addresses(log_side: int, tree_blocks: Size, size: Size) -> Integers:
    rows, columns = 16 * np.indices(size.macroblocks[::-1]).reshape(2, -1) >> log_side
    addresses: Integers = rows * tree_blocks.width + columns
    return addresses


def _nal_type(body: bytes) -> int | None:
    """Returns None for a unit of a higher layer, such as a second view, which FFmpeg ignores."""
    is_base_layer = len(body) >= _NAL_HEADER_BYTES and not (body[0] & 1 or body[1] >> 3)
    return body[0] >> 1 & 63 if is_base_layer else None


class HevcReader(HeaderReader[HevcHeader]):
    """Reads the headers of one HEVC stream."""

    # FFmpeg drops a picture that lacks its first slice, and filters the end of a slice only when it
    # decodes the next.
    needs_every_slice = True

    def __init__(self) -> None:
        super().__init__()
        self._sequences: dict[int, SequenceParameters] = {}
        self._pictures: dict[int, PictureParameters] = {}
        self._previous: HevcHeader | None = None

    @staticmethod
    def is_slice(body: bytes) -> bool:
        return _nal_type(body) in range(_VPS)

    @staticmethod
    def follows_slice(body: bytes) -> bool:
        return _nal_type(body) in (None, *_END_FILLER_OR_SUFFIX)

    @staticmethod
    def is_key_slice(body: bytes) -> bool:
        return _nal_type(body) in _BLA_OR_IDR

    def read_other_unit(self, body: bytes) -> Hashable | None:
        kind = _nal_type(body)
        if kind not in (_VPS, _SPS, _PPS):
            return None
        reader = reader_of(body[_NAL_HEADER_BYTES:], _PARAMETER_SET_BYTES)
        if kind == _SPS:
            sequence = read_sequence_parameters(reader)
            self._sequences[sequence.id] = sequence
            return kind, sequence.id
        if kind == _PPS:
            picture = read_picture_parameters(reader)
            self._pictures[picture.id] = picture
            return kind, picture.id
        return kind, reader.bits(4)

    def read_slice(self, body: bytes) -> HevcHeader:
        reader = reader_of(body, _SLICE_HEADER_BYTES)
        nal_type = reader.bits(1 + 6) & 63
        temporal_layer = reader.bits(6 + 3) - 1
        is_first = reader.flag()
        reader.bits(nal_type in _RANDOM_ACCESS)
        picture = self._pictures.get(reader.unsigned())
        if not picture or not (sequence := self._sequences.get(picture.sequence_id)):
            raise HeaderError("a slice comes before its parameter sets")
        is_dependent = not is_first and picture.has_dependent_slices and reader.flag()
        first_block = 0 if is_first else reader.bits(_index_bits(sequence.tree_blocks.area))
        if first_block >= sequence.tree_blocks.area:
            raise HeaderError("a slice begins outside its picture")
        if is_dependent:
            if not self._previous:
                raise HeaderError("a dependent slice segment comes first")
            return replace(self._previous, first_block=first_block, is_dependent=True)
        reader.bits(picture.extra_header_bits)
        reader.unsigned(_I_SLICE)
        reader.bits(picture.has_output_flag + 2 * sequence.has_separate_planes)
        header = HevcHeader(
            first_block=first_block,
            is_key=nal_type in _BLA_OR_IDR,
            counter_position=reader.position,
            counter=0 if nal_type in _IDR else reader.bits(sequence.poc_bits),
            counter_bits=sequence.poc_bits,
            sequence=sequence,
            picture=picture,
            nal_type=nal_type,
            temporal_layer=temporal_layer,
        )
        self._previous = header if nal_type in _IDR else _with_references(header, reader)
        return self._previous

    def restarted(self, pictures: Sequence[Sequence[bytes]]) -> tuple[int, Iterator[bytes]]:
        """The first picture takes the place of the last that has the most references like its."""
        first, *_ = headers = [self.read(picture[0]) for picture in pictures]
        shared = [len({*first.short_term} & {*header.short_term}) for header in headers]
        count = max(range(1, len(headers)), key=lambda n: (shared[n], n), default=0)
        step = headers[count].counter - first.counter
        return count, (
            b"".join(self._with_later_poc(segment, step) for segment in picture)
            for picture in pictures
        )

    def _with_later_poc(self, segment: bytes, step: int) -> bytes:
        header = self.read(segment)
        if header.is_dependent:
            return segment
        body = next(body for _, body in nal_units(segment) if self.is_slice(body))
        data = unescaped(body)
        shift = 8 * len(data) - header.counter_position - header.counter_bits
        change = header.counter ^ (header.counter + step) % (1 << header.counter_bits)
        changed = int.from_bytes(data) ^ change << shift
        return segment.replace(body, escaped(changed.to_bytes(len(data))))

    def references(
        self, headers: Sequence[HevcHeader], timestamps: Sequence[int]
    ) -> Iterator[tuple[int, ...]]:
        """They are the pictures that its reference picture set marks as used."""
        by_poc: dict[int, int] = {}
        # A long-term reference is taken to be any picture with its low bits.
        by_counter: dict[int, list[int]] = defaultdict(list)
        anchor_poc = 0
        for number, header in enumerate(headers):
            # The POC is the number with these low bits that is nearest to the last anchor's.
            half = 1 << header.counter_bits - 1
            poc = anchor_poc + half - (anchor_poc + half - header.counter) % (2 * half)
            if header.is_key or not number:
                poc = header.counter
                by_poc.clear()
                by_counter.clear()
            used = [by_poc.get(poc + delta) for delta in header.short_term]
            used += [each for counter in header.long_term for each in by_counter[counter]]
            yield tuple(sorted({each for each in used if each is not None}))
            by_poc[poc] = number
            by_counter[header.counter].append(number)
            # The even types below those of key pictures are no reference within their own layer.
            is_reference = header.nal_type & 1 or header.nal_type in _RANDOM_ACCESS
            if is_reference and not header.temporal_layer and header.nal_type not in _LEADING:
                anchor_poc = poc


def _with_references(header: HevcHeader, reader: BitReader) -> HevcHeader:
    """Reads the reference picture set that follows the POC, and adds it to the header."""
    sequence = header.sequence
    start = reader.position
    sets = sequence.reference_sets
    if reader.flag():
        index = reader.bits(_index_bits(len(sets)))
        if index >= len(sets):
            raise HeaderError("a slice names a reference picture set that does not exist")
        short_term = sets[index]
    else:
        short_term = read_reference_set(reader, sets, is_in_slice=True)
    long_term = [] if sequence.long_term is None else [*_read_long_term(reader, sequence)]
    reader.bits(sequence.has_temporal_vectors)
    return replace(
        header,
        reference_bits=reader.since(start),
        short_term=tuple(delta for delta, is_used in short_term if is_used),
        long_term=tuple(counter for counter, is_used in long_term if is_used),
    )


def _read_long_term(reader: BitReader, sequence: SequenceParameters) -> Iterator[tuple[int, bool]]:
    """Yields the low bits of each long-term reference's POC, and whether it may be used."""
    candidates = sequence.long_term or ()
    from_sequence = reader.unsigned(len(candidates)) if candidates else 0
    for number in range(from_sequence + reader.unsigned(MAX_REFERENCES)):
        if number < from_sequence:
            yield candidates[reader.bits(_index_bits(len(candidates))) % len(candidates)]
        else:
            yield reader.bits(sequence.poc_bits), reader.flag()
        if reader.flag():
            reader.unsigned()  # The POC's high bits.
