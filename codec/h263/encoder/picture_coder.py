"""Codes one picture's macroblocks, and cuts the resulting bits into segments."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from codec.base.arrays import Floats, Int16s, Records
from codec.h263.encoder.arrangement import rearrange
from codec.h263.encoder.effort import SpeedPreset
from codec.h263.encoder.half_writer import write_half
from codec.h263.encoder.headers import header_packer
from codec.h263.encoder.overlap_hints import OverlapHints
from codec.h263.encoder.picture_parameters import PictureParameters, RdScratch
from codec.h263.encoder.segment_coder import CoderOutput, code_macroblocks
from codec.h263.entropy import entropy_of
from codec.h263.syntax.formats import Format
from codec.h263.syntax.halves import with_split_columns
from codec.h263.syntax.macroblock_layer import MAX_BYTES_PER_MACROBLOCK
from codec.h263.syntax.picture_layer import PictureHeader
from codec.h263.syntax.picture_syntax import Syntax
from codec.model.bitstream import SegmentBits, bits_of, unpartitioned_bits
from codec.model.macroblock import LEVELS_PER_MACROBLOCK, MACROBLOCK, copy_of

# This is room for a slice header and the stuffing bits before it.
_MAX_MARKER_BYTES = 8


class CodingResult(NamedTuple):
    """A coded picture: its segments, and the macroblocks and levels that they hold."""

    syntax: Syntax
    segments: tuple[bytes, ...]
    sizes: SegmentBits
    macroblocks: Records
    levels: Int16s
    # The bits that macroblock rate control saw. They are counted in the standard entropy code, and
    # before the picture is written as two descriptions.
    counted_bits: int

    @property
    def bits(self) -> int:
        return bits_of(self.sizes)


class PictureCoder:
    """Codes pictures one after another, reusing the same working memory."""

    def __init__(
        self,
        stream_format: Format,
        speed_preset: SpeedPreset,
        overlap_hints: bool,
        split_residual: bool,
    ) -> None:
        self._pack_header = header_packer(stream_format)
        self._speed_preset = speed_preset
        self._split_residual = split_residual
        macroblock_count = stream_format.grid.macroblocks
        levels, residuals = np.empty((2, LEVELS_PER_MACROBLOCK), np.int16)
        prediction = np.empty(stream_format.coded_size.picture_bytes, np.uint8)
        gains = np.empty(6)
        intra_coefficients = np.empty(macroblock_count * LEVELS_PER_MACROBLOCK, np.int16)
        self._scratch_arrays = levels, prediction, residuals, gains, intra_coefficients
        self._best_macroblock = np.empty(1, MACROBLOCK)
        most_bytes = (macroblock_count + 1) * (MAX_BYTES_PER_MACROBLOCK + _MAX_MARKER_BYTES)
        self._buffer = np.empty(most_bytes, np.uint8)
        self._segment_starts = np.zeros(macroblock_count + 1, np.int64)
        self._bit_positions = np.empty((macroblock_count, 4), np.int64)
        self._segment_qps = np.empty(macroblock_count, np.int64)
        self._hints = OverlapHints(macroblock_count) if overlap_hints else None

    def code(
        self,
        header: PictureHeader,
        parameters: PictureParameters,
        model: Records,
        deviations: Floats,
    ) -> CodingResult:
        """Codes one picture. With a split residual, it returns both descriptions' segments.

        `model` is the macroblock rate model, which supplies each QP, beginning with the header's.
        `deviations` holds each macroblock's σ for that model.
        """
        syntax, header_bytes, header_bits = self._pack_header(*header[1:])
        macroblocks = copy_of(parameters.search_results.chosen)
        source = parameters.search_context.source
        target = with_split_columns(source, syntax.grid) if self._split_residual else source
        rd_scratch = RdScratch(
            syntax,
            self._speed_preset,
            macroblocks,
            self._split_residual,
            target,
            *self._scratch_arrays,
        )
        output = self._start_output(header_bytes, header_bits)
        # Under Annex F a macroblock's residual depends on the vector to its right, so modes and
        # markers are decided first and residuals coded after.
        overlapped = syntax.overlapped and not syntax.intra
        for _ in range(self._speed_preset.overlap_passes if overlapped else 0):
            code_macroblocks(parameters, rd_scratch, False, model.copy(), deviations, output)
        if overlapped and self._hints:
            self._hints.add_to(macroblocks, syntax.grid.columns)
        segment_count = code_macroblocks(
            parameters, rd_scratch, overlapped, model, deviations, output
        )
        counted_bits = 8 * int(self._segment_starts[segment_count])
        if not self._split_residual:
            segments, sizes = self._extract_segments(header, macroblocks, segment_count)
            return CodingResult(syntax, segments, sizes, macroblocks, output.levels, counted_bits)
        segments = ()
        sizes = ()
        for half in range(2):
            write_half(syntax, macroblocks, half, output)
            half_segments, half_sizes = self._extract_segments(header, macroblocks, segment_count)
            segments = segments + half_segments
            sizes = (*sizes, *half_sizes)
        return CodingResult(syntax, segments, sizes, macroblocks, output.levels, counted_bits)

    def _extract_segments(
        self, header: PictureHeader, macroblocks: Records, segment_count: int
    ) -> tuple[tuple[bytes, ...], SegmentBits]:
        """Returns the segments in the buffer, in the chosen entropy mode, and their sizes."""
        segment_starts = self._segment_starts[: segment_count + 1].tolist()
        data = self._buffer[: segment_starts[-1]].tobytes()
        if layout := header.format.layout:
            return rearrange(
                entropy_of(layout),
                header.syntax,
                macroblocks,
                data,
                segment_starts,
                self._bit_positions,
            )
        segments = tuple([data[start:end] for start, end in pairwise(segment_starts)])
        return segments, unpartitioned_bits(segments)

    def _start_output(self, header_bytes: bytes, header_bits: int) -> CoderOutput:
        """Writes the picture header into the buffer, and returns the arrays to be filled."""
        self._buffer.data[: len(header_bytes)] = header_bytes
        levels = np.empty((len(self._bit_positions), LEVELS_PER_MACROBLOCK), np.int16)
        return CoderOutput(
            self._best_macroblock,
            levels,
            self._buffer,
            header_bits,
            self._segment_starts,
            self._segment_qps,
            self._bit_positions,
        )
