"""Codes a picture's macroblocks in order, and cuts the bits into segments."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from codec.base.arrays import Floats, Records, Words
from codec.h263.encoder.arrangement import rearrange
from codec.h263.encoder.effort import SpeedPreset
from codec.h263.encoder.half_writer import write_half
from codec.h263.encoder.overlap_hints import OverlapHints
from codec.h263.encoder.picture_parameters import PictureParameters, RdScratch
from codec.h263.encoder.segment_coder import Output, code_macroblocks
from codec.h263.entropy import entropy_of
from codec.h263.syntax.formats import Format
from codec.h263.syntax.halves import with_split_columns
from codec.h263.syntax.macroblock_layer import MOST_BYTES_PER_MACROBLOCK
from codec.h263.syntax.picture_layer import PictureHeader
from codec.h263.syntax.picture_syntax import Syntax
from codec.model.bitstream import SegmentBits, bits_of, whole_sizes
from codec.model.macroblock import LEVELS_PER_MACROBLOCK, MACROBLOCK, copy_of

# A slice's header, and the bits that fill the byte before it.
_MOST_MARKER_BYTES = 8


class CodingResult(NamedTuple):
    syntax: Syntax
    segments: tuple[bytes, ...]
    sizes: SegmentBits
    macroblocks: Records
    levels: Words
    # What rate control counted of its bits: in the standard's code, and for one description.
    counted_bits: int

    @property
    def bits(self) -> int:
        return bits_of(self.sizes)


class PictureCoder:
    """Holds the working memory, which one picture after another uses."""

    def __init__(
        self, form: Format, speed_preset: SpeedPreset, overlap_hints: bool, split_residual: bool
    ) -> None:
        self._diligence, self._split_residual = speed_preset, split_residual
        count = form.grid.macroblocks
        levels, residuals = np.empty((2, LEVELS_PER_MACROBLOCK), np.int16)
        canvas, gains = np.empty(form.coded_size.picture_bytes, np.uint8), np.empty(6)
        coefficients = np.empty(count * LEVELS_PER_MACROBLOCK, np.int16)
        self._room = levels, canvas, residuals, gains, coefficients
        self._spare = np.empty(1, MACROBLOCK)
        most_bytes = (count + 1) * (MOST_BYTES_PER_MACROBLOCK + _MOST_MARKER_BYTES)
        self._buffer = np.empty(most_bytes, np.uint8)
        self._cuts, self._marks = np.zeros(count + 1, np.int64), np.empty((count, 4), np.int64)
        self._qps = np.empty(count, np.int64)
        self._hints = OverlapHints(count) if overlap_hints else None

    def code(
        self,
        header: PictureHeader,
        parameters: PictureParameters,
        model: Records,
        deviations: Floats,
    ) -> CodingResult:
        """`model` supplies the quantisers, beginning with the header's."""
        syntax, macroblocks = header.syntax, copy_of(parameters.search_results.chosen)
        source = parameters.search_context.source
        target = with_split_columns(source, syntax.grid) if self._split_residual else source
        rd_scratch = RdScratch(
            syntax, self._diligence, macroblocks, self._split_residual, target, *self._room
        )
        output = self._begin(header, len(macroblocks))
        # Under Annex F a macroblock's residual depends on the vector to its right, so modes and
        # markers are decided first and residuals coded after.
        overlapped = syntax.overlapped and not syntax.intra
        for _ in range(self._diligence.overlap_passes * overlapped):
            code_macroblocks(parameters, rd_scratch, False, model.copy(), deviations, output)
        if overlapped and self._hints:
            self._hints.add_to(macroblocks, syntax.grid.columns)
        count = code_macroblocks(parameters, rd_scratch, overlapped, model, deviations, output)
        counted_bits = 8 * int(self._cuts[count])
        if not self._split_residual:
            return CodingResult(
                syntax,
                *self._cut(header, macroblocks, count),
                macroblocks,
                output.levels,
                counted_bits,
            )
        segments: tuple[bytes, ...] = ()
        sizes: SegmentBits = ()
        for half in range(2):
            write_half(syntax, macroblocks, half, output)
            own_segments, own_sizes = self._cut(header, macroblocks, count)
            segments, sizes = segments + own_segments, (*sizes, *own_sizes)
        return CodingResult(syntax, segments, sizes, macroblocks, output.levels, counted_bits)

    def _cut(
        self, header: PictureHeader, macroblocks: Records, count: int
    ) -> tuple[tuple[bytes, ...], SegmentBits]:
        cuts = self._cuts[: count + 1].tolist()
        data = self._buffer[: cuts[-1]].tobytes()
        if layout := header.format.layout:
            return rearrange(
                entropy_of(layout), header.syntax, macroblocks, data, cuts, self._marks
            )
        segments = tuple(data[start:end] for start, end in pairwise(cuts))
        return segments, whole_sizes(segments)

    def _begin(self, header: PictureHeader, macroblocks: int) -> Output:
        bits = header.bits()
        opening = (int(bits, 2) << -len(bits) % 8).to_bytes((len(bits) + 7) // 8)
        self._buffer.data[: len(opening)] = opening
        levels = np.empty((macroblocks, LEVELS_PER_MACROBLOCK), np.int16)
        return Output(
            self._spare, levels, self._buffer, len(bits), self._cuts, self._qps, self._marks
        )
