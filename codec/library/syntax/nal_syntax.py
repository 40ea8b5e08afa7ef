"""Describes the structure of an H.264 or HEVC stream, from its slice headers."""

from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from itertools import compress, pairwise
from typing import Any

import numpy as np

from codec.base.arrays import Integers
from codec.library.syntax.base import CompletedPicture, StreamSyntax, Unshown
from codec.library.syntax.nal_gaps import missing_pictures
from codec.library.syntax.nal_headers import HeaderReader, SliceHeader
from codec.library.syntax.nal_units import nal_units
from codec.model.bitstream import Bitstream


class NalSyntax(StreamSyntax):
    """A stream whose segments are slices.

    Parameter sets always reach the decoder, as they would by a call's signalling. So does an
    `end_of_sequence`, without which the joins of a repeated stream would do harm of their own.
    """

    def __init__(
        self, bitstream: Bitstream, reader: HeaderReader[Any], end_of_sequence: bytes
    ) -> None:
        self._reader = reader
        self._end_of_sequence = end_of_sequence
        # For each picture: its first header, the first block of each slice, and new parameter sets.
        self._headers: list[SliceHeader] = []
        self._first_blocks: list[tuple[int, ...]] = []
        self._new_parameter_sets: list[bytes] = []
        self._last_map: tuple[tuple[int, ...], Integers, Integers] = (
            (),
            np.zeros(0, int),
            np.zeros(0, int),
        )
        obstacle = None
        for segments in bitstream.pictures:
            headers = []
            new_sets = b""
            for segment in segments:
                headers.append(reader.read(segment))
                new_sets += reader.new_parameter_sets
                obstacle = obstacle or headers[-1].obstacle
            # The first picture's sets are the decoder's extradata.
            self._new_parameter_sets.append(new_sets if self._headers else b"")
            self._headers.append(headers[0])
            self._first_blocks.append(tuple(header.first_block for header in headers))
        super().__init__(bitstream, [header.is_key for header in self._headers])
        self.references = list(reader.references(self._headers, bitstream.timestamps))
        self.obstacle = obstacle
        self.starts_at_entry_point = self._headers[0].is_entry_point
        self.may_miss_references = any(each.has_reference_commands for each in self._headers)
        self.skips_lost_pictures_cleanly = all(each.is_skipped_cleanly for each in self._headers)
        self.may_reorder = any(header.may_look_ahead for header in self._headers)

    @cached_property
    def extradata(self) -> bytes:
        units = nal_units(self.bitstream.pictures[0][0])
        return b"".join(unit for unit, body in units if not self._reader.is_slice(body))

    def extradata_at(self, number: int) -> bytes:
        return b"".join([self.extradata, *self._new_parameter_sets[:number]])

    def slice_map(self, number: int) -> Integers:
        blocks = self._headers[number].block_of_macroblocks(self.bitstream.size)
        first_blocks = self._first_blocks[number]
        # Most streams slice every picture alike.
        if self._last_map[0] != first_blocks or self._last_map[1] is not blocks:
            self._last_map = (
                first_blocks,
                blocks,
                np.searchsorted(first_blocks[1:], blocks, "right"),
            )
        return self._last_map[2]

    def packets(
        self, number: int, segments: Sequence[bytes], arrived: Sequence[bool]
    ) -> list[bytes]:
        if all(arrived):
            return [*self._lead_in(number), b"".join(segments)]
        data = self._new_parameter_sets[number] + b"".join(compress(segments, arrived))
        return [*self._lead_in(number), *[data] * bool(data), *self._lost_end(number, arrived)]

    def packets_with_stand_ins(
        self, number: int, segments: Sequence[bytes], arrived: Sequence[bool]
    ) -> list[bytes]:
        header = self._headers[number]
        if not any(arrived):
            data = self._new_parameter_sets[number] + header.stand_in(range(header.blocks))
            return [data, *self._lost_end(number, arrived)]
        if all(arrived) or not self._reader.needs_every_slice:
            return self.packets(number, segments, arrived)
        extents = _extents(self._first_blocks[number], header)
        parts = (
            segment if has_arrived else header.stand_in(blocks)
            for segment, has_arrived, blocks in zip(segments, arrived, extents, strict=True)
        )
        return [
            self._new_parameter_sets[number] + b"".join(parts),
            *self._lost_end(number, arrived),
        ]

    def _lead_in(self, number: int) -> list[bytes]:
        """Returns a grey reference, if the decoder starts at this picture and cannot do without."""
        header = self._headers[number]
        if not header.needs_reference_to_join or (number and not self._ends_sequence(number - 1)):
            return []
        before = header.renumbered(header.counter - 1, is_key=False)
        return [Unshown(before.stand_in(range(header.blocks)))]

    def _ends_sequence(self, number: int) -> bool:
        return self.bitstream.pictures[number][-1].endswith(self._end_of_sequence)

    def _lost_end(self, number: int, arrived: Sequence[bool]) -> list[bytes]:
        """Returns the end of a sequence, if it was lost with a picture's last segment."""
        return [self._end_of_sequence] if self._ends_sequence(number) and not arrived[-1] else []

    def with_placeholders(self, gaps: Sequence[int] | None) -> list[CompletedPicture]:
        """Finds the missing pictures from the headers' counters, and so needs no time stamps."""
        if self.obstacle or self.bitstream.display_order:
            return super().with_placeholders(None)
        layout = self._regular_layout()
        pictures: list[CompletedPicture] = []
        for number, missing in enumerate(missing_pictures(self._headers)):
            header = self._headers[number]
            # The counter may start anywhere after an end of sequence.
            for lost in () if number and self._ends_sequence(number - 1) else missing:
                pictures.append([(lost.stand_in(range(lost.blocks)), False)])
            present = dict(
                zip(self._first_blocks[number], self.bitstream.pictures[number], strict=True)
            )
            pictures.append(
                [
                    (present[blocks.start], True)
                    if blocks.start in present
                    else (header.stand_in(blocks), False)
                    for blocks in _extents(sorted({0, *layout, *present}), header)
                ]
            )
        # The parameter sets must still come first.
        first_segment, is_present = pictures[0][0]
        if not is_present:
            pictures[0][0] = (self.extradata + first_segment, False)
        return pictures

    def _regular_layout(self) -> set[int]:
        """Returns where every picture's slices begin, or nothing if that varies between pictures.

        A header says where its slice begins, but not where it ends. So a missing slice shows only
        against the other pictures. In a regular stream each start is in a fair share of them.
        """
        counts = Counter(start for starts in self._first_blocks for start in starts)
        is_regular = 3 * min(counts.values()) > len(self._first_blocks)
        return set(counts) if is_regular else set()


def _extents(first_blocks: Sequence[int], header: SliceHeader) -> list[range]:
    """Returns the blocks of each slice of a picture, given the first block of each."""
    return [range(*ends) for ends in pairwise([*first_blocks, header.blocks])]
