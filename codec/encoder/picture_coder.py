"""Codes a picture's macroblocks in order, and cuts the bits into segments."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from codec.arrays import Bytes, Floats, Integers, Records, Words
from codec.bitstream import Sizes, bits_of, whole_sizes
from codec.encoder.arrangement import rearrange
from codec.encoder.brief import Brief, Draft, Slot
from codec.encoder.contest import Contest
from codec.encoder.effort import Diligence
from codec.encoder.macroblock_coder import choose_mode, recode
from codec.encoder.overlap_hints import OverlapHints
from codec.entropy import entropy_of
from codec.h263.formats import Format, place_of
from codec.h263.macroblock import LEVELS_PER_MACROBLOCK, MACROBLOCK, MODES, copy_of
from codec.h263.macroblock_layer import (
    MOST_BYTES_PER_MACROBLOCK,
    write_blocks,
    write_type,
    write_vectors,
)
from codec.h263.picture_layer import PictureHeader
from codec.h263.quantiser import nearest_quantiser
from codec.h263.segment_headers import align, write_first_header, write_segment_header
from codec.h263.windows import window_of
from codec.jit import kernel, wide
from codec.pixels.scratch import scratch
from codec.rate.macroblock_layer import count_macroblock


class CodedPicture(NamedTuple):
    segments: tuple[bytes, ...]
    sizes: Sizes
    macroblocks: Records
    levels: Words

    @property
    def bits(self) -> int:
        return bits_of(self.sizes)


class _Output(NamedTuple):
    # Room for one macroblock, and for all macroblocks' levels.
    leader: Records
    levels: Words
    # Holds the picture header, up to bit `start`. Segment i will lie from byte `cuts[i]` on.
    buffer: Bytes
    start: int
    cuts: Integers
    # The bits at which each macroblock's type, vectors and blocks begin, and at which it ends.
    marks: Integers


class PictureCoder:
    """Holds the working memory, which one picture after another uses."""

    def __init__(self, form: Format, diligence: Diligence, overlap_hints: bool) -> None:
        self._diligence = diligence
        count = form.grid.macroblocks
        self._room: dict[str, Any] = {
            "levels": np.empty(LEVELS_PER_MACROBLOCK, np.int16),
            "canvas": np.empty(form.coded_size.picture_bytes, np.uint8),
            "residuals": np.empty(LEVELS_PER_MACROBLOCK, np.int16),
            "gains": np.empty(6),
            "coefficients": np.empty(count * LEVELS_PER_MACROBLOCK, np.int16),
        }
        self._spare = np.empty(1, MACROBLOCK)
        self._buffer = np.empty((count + 1) * MOST_BYTES_PER_MACROBLOCK, np.uint8)
        self._marks = np.empty((count, 4), np.int64)
        self._hints = OverlapHints(count) if overlap_hints else None

    def code(
        self, header: PictureHeader, brief: Brief, model: Records, deviations: Floats
    ) -> CodedPicture:
        """`model` supplies the quantisers, beginning with the header's."""
        syntax, field = header.syntax, copy_of(brief.findings.chosen)
        draft = Draft(syntax, self._diligence, field, **self._room)
        output = self._begin(header, len(field), len(brief.scene.windows))
        # Under Annex F a macroblock's residual depends on the vector to its right, so modes are
        # decided first and residuals coded after.
        overlapped = syntax.overlapped and not syntax.intra
        for _ in range(self._diligence.overlap_passes * overlapped):
            _code_macroblocks(brief, draft, False, model.copy(), deviations, output)
        if overlapped and self._hints:
            self._hints.add_to(field, syntax.grid.columns)
        _code_macroblocks(brief, draft, overlapped, model, deviations, output)
        cuts = output.cuts.tolist()
        data = self._buffer[: cuts[-1]].tobytes()
        if layout := header.format.layout:
            segments, sizes = rearrange(entropy_of(layout), syntax, field, data, cuts, self._marks)
        else:
            segments = tuple(data[start:end] for start, end in pairwise(cuts))
            sizes = whole_sizes(segments)
        return CodedPicture(segments, sizes, field, output.levels)

    def _begin(self, header: PictureHeader, macroblocks: int, segments: int) -> _Output:
        bits = header.bits()
        opening = (int(bits, 2) << -len(bits) % 8).to_bytes((len(bits) + 7) // 8)
        self._buffer.data[: len(opening)] = opening
        levels = np.empty((macroblocks, LEVELS_PER_MACROBLOCK), np.int16)
        cuts = np.zeros(segments + 1, np.int64)
        return _Output(self._spare, levels, self._buffer, len(bits), cuts, self._marks)


@kernel
def _code_macroblocks(
    brief: Brief, draft: Draft, settled: bool, models: Records, deviations: Floats, output: _Output
) -> None:
    model, syntax, field, buffer = models[0], draft.syntax, draft.field, output.buffer
    position, counted = write_first_header(buffer, output.start, syntax), 0
    qp = opening_qp = model.qp
    cost, penalties = scratch(1, np.float64), scratch(MODES, np.float64)
    for index in range(field.size):
        macroblock, levels = field[index], output.levels[index]
        if index > 0 and macroblock.segment != field[index - 1].segment:
            position, opening_qp = align(position), model.qp
            output.cuts[macroblock.segment] = position >> 3
            position = write_segment_header(buffer, position, syntax, index, opening_qp)
        if macroblock.chain == index:
            qp = opening_qp
        wanted = nearest_quantiser(syntax.modified_quantiser, qp, model.qp)
        window = window_of(brief.scene.windows, macroblock.segment)
        lagrange = brief.lagrange_factor * wanted * wanted
        slot = Slot(index, place_of(syntax.grid, index), window, qp, wanted, lagrange)
        for mode in range(MODES):
            penalties[mode] = brief.penalties[index, mode]
        contest = Contest(brief.scene, draft, slot, penalties, cost, output.leader, levels)
        if settled:
            recode(brief, contest)
        else:
            choose_mode(brief, contest)
        marks = output.marks[index]
        marks[0], marks[1] = position, write_type(buffer, position, syntax, qp, macroblock)
        marks[2] = write_vectors(buffer, marks[1], syntax, field, index)
        marks[3] = write_blocks(buffer, marks[2], syntax, macroblock, levels)
        position, qp = marks[3], wide(macroblock.qp)
        if model.adaptive:
            count_macroblock(model, deviations, index, qp, position - counted, position - marks[2])
            counted = position
    output.cuts[-1] = align(position) >> 3
