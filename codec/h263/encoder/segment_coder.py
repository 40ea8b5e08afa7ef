"""Loops over a picture's macroblocks, and writes its segments (GOBs or slices).

For each macroblock it decides whether a resynchronisation marker comes first, has the mode chosen,
and writes the bits.
"""

from typing import NamedTuple

import numpy as np

from codec.base.arrays import Bytes, Floats, Int16s, Integers, Records
from codec.base.jit import inline, kernel, wide
from codec.dsp.interpolation import window_of
from codec.dsp.scratch import scratch
from codec.h263.encoder.loss_costs import (
    arrival_probability,
    expected_distortion,
    loss_aware_lagrange,
)
from codec.h263.encoder.macroblock_coder import choose_mode, recode
from codec.h263.encoder.mode_decision import ModeDecisionContext
from codec.h263.encoder.picture_parameters import MacroblockContext, PictureParameters, RdScratch
from codec.h263.rate.macroblock_layer import count_macroblock
from codec.h263.syntax.bits import put
from codec.h263.syntax.macroblock_layer import write_blocks, write_type, write_vectors
from codec.h263.syntax.picture_syntax import Syntax
from codec.h263.syntax.quantiser import nearest_quantiser
from codec.h263.syntax.segment_headers import align, write_first_header, write_segment_header
from codec.model.grid import place_of
from codec.model.macroblock import MODES


class CoderOutput(NamedTuple):
    """Holds the arrays that `code_macroblocks` fills."""

    # One record, in which the mode decision keeps its best candidate.
    best_macroblock: Records
    # The chosen levels, as (macroblocks, 6 × 64).
    levels: Int16s
    # The bitstream. Its first `header_bits` bits already hold the picture header.
    buffer: Bytes
    header_bits: int
    # The byte at which each segment begins, followed by the byte at which the last one ends.
    segment_starts: Integers
    # The QP in each segment's header.
    segment_qps: Integers
    # (macroblocks, 4): the bit positions of a macroblock's type, vectors, blocks and end.
    bit_positions: Integers


class _Segment(NamedTuple):
    number: int
    first_macroblock: int
    start_bit: int
    # The QP in its header.
    qp: int


class _Cursor(NamedTuple):
    """The state of the coder between two macroblocks."""

    segment: _Segment
    # The next bit to write.
    position: int
    # The first macroblock of the run within which vectors and the QP are predicted.
    chain: int
    # The QP in force.
    qp: int


@inline
def _start_segment(
    rd_scratch: RdScratch, output: CoderOutput, cursor: _Cursor, index: int, qp: int
) -> _Cursor:
    """Writes a byte-aligned segment header before macroblock `index`. Returns the new cursor."""
    # An attempt without the marker may have left bits in this byte. Writing no bits clears them.
    start = align(put(output.buffer, cursor.position, 0, 0))
    output.segment_starts[cursor.segment.number + 1] = start >> 3
    position = write_segment_header(output.buffer, start, rd_scratch.syntax, index, qp)
    return _Cursor(_Segment(cursor.segment.number + 1, index, start, qp), position, index, qp)


@inline
def write_macroblock(
    output: CoderOutput,
    position: int,
    syntax: Syntax,
    macroblocks: Records,
    index: int,
    previous_qp: int,
) -> int:
    """Writes macroblock `index` into `output.buffer` at bit `position`, and returns its end.

    It takes the levels from `output.levels`, and fills the macroblock's row of
    `output.bit_positions`.
    """
    buffer = output.buffer
    macroblock = macroblocks[index]
    bit_positions = output.bit_positions[index]
    bit_positions[0] = position
    bit_positions[1] = write_type(buffer, position, syntax, previous_qp, macroblock)
    bit_positions[2] = write_vectors(buffer, bit_positions[1], syntax, macroblocks, index)
    bit_positions[3] = write_blocks(
        buffer, bit_positions[2], syntax, macroblock, output.levels[index]
    )
    return wide(bit_positions[3])


@inline
def _code_macroblock(
    parameters: PictureParameters,
    rd_scratch: RdScratch,
    modes_decided: bool,
    output: CoderOutput,
    cursor: _Cursor,
    index: int,
    qp: int,
) -> tuple[_Cursor, float]:
    """Codes and writes one macroblock, at the QP nearest to `qp` that DQUANT can reach.

    Returns the cursor after it, and its distortion, which is its cost minus λ × bits.
    """
    segment, position, chain, previous_qp = cursor
    syntax = rd_scratch.syntax
    if parameters.search_results.chosen[index].chain == index:
        chain = index
        previous_qp = segment.qp
    macroblock = rd_scratch.macroblocks[index]
    macroblock.segment = segment.number
    macroblock.chain = chain
    qp = nearest_quantiser(syntax.modified_quantiser, previous_qp, qp)
    arrival = arrival_probability(parameters.loss_costs, position - segment.start_bit)
    lagrange = loss_aware_lagrange(
        parameters.loss_costs, index, parameters.lagrange_factor * qp * qp, arrival
    )
    place = place_of(syntax.grid, index)
    window = window_of(parameters.search_context.windows, segment.number)
    context = MacroblockContext(index, place, window, previous_qp, qp, lagrange, arrival)
    best_cost = scratch(1, np.float64)
    penalties = scratch(MODES, np.float64)
    for mode in range(MODES):
        penalties[mode] = parameters.penalties[index, mode]
    mode_decision = ModeDecisionContext(
        parameters.search_context,
        parameters.loss_costs,
        rd_scratch,
        context,
        penalties,
        best_cost,
        output.best_macroblock,
        output.levels[index],
    )
    if modes_decided:
        recode(parameters, mode_decision)
    else:
        choose_mode(parameters, mode_decision)
    end = write_macroblock(output, position, syntax, rd_scratch.macroblocks, index, previous_qp)
    distortion = best_cost[0] - lagrange * (end - position)
    return _Cursor(segment, end, chain, wide(macroblock.qp)), distortion


@inline
def _placement_cost(
    parameters: PictureParameters,
    before: _Cursor,
    macroblock_start: int,
    after: _Cursor,
    index: int,
    distortion: float,
) -> float:
    """Returns a macroblock's expected cost, as it was just coded with or without a marker.

    This is Côté 1999, (4.4). If the mode decision is loss-aware too, (6.13) is added, as in 8.3.
    `before` is the cursor before any marker, `macroblock_start` is the macroblock's first bit, and
    `after` is the cursor after it.
    """
    loss_costs = parameters.loss_costs
    bits = after.position - macroblock_start
    expected = expected_distortion(
        loss_costs, index, distortion, after.position - after.segment.start_bit
    )
    marker_bits = (
        macroblock_start - before.position + loss_costs.marker_bits
        if macroblock_start > before.position
        else 0
    )
    cost = expected + parameters.markers.lagrange * (
        bits + marker_bits / (index - before.segment.first_macroblock + 1)
    )
    if loss_costs.arrival_power:
        cost += expected + parameters.lagrange_factor * before.qp**2 * bits
    return cost


@inline
def _is_marker_due(
    parameters: PictureParameters,
    rd_scratch: RdScratch,
    modes_decided: bool,
    cursor: _Cursor,
    index: int,
) -> bool:
    """Returns whether a marker must come before macroblock `index`, which is not the first."""
    if modes_decided:
        return bool(rd_scratch.macroblocks[index].segment != cursor.segment.number)
    chosen = parameters.search_results.chosen
    bits = cursor.position - cursor.segment.start_bit
    return bool(
        chosen[index].segment != chosen[index - 1].segment or bits >= parameters.markers.enough_bits
    )


@kernel
def code_macroblocks(
    parameters: PictureParameters,
    rd_scratch: RdScratch,
    modes_decided: bool,
    models: Records,
    deviations: Floats,
    output: CoderOutput,
) -> int:
    """Codes a whole picture, and returns the number of its segments.

    It fills `output` and `rd_scratch.macroblocks`. `models` holds the one record of the rate model,
    which is updated in place. `deviations` is (macroblocks,), each one's σ for that model. With
    `modes_decided`, the markers, modes and vectors already in `rd_scratch.macroblocks` are kept,
    and only the residuals are coded again.
    """
    model = models[0]
    counted_bits = 0
    weighs_markers = parameters.markers.lagrange < np.inf and parameters.loss_costs.hazard > 0
    position = write_first_header(output.buffer, output.header_bits, rd_scratch.syntax)
    cursor = after = _Cursor(_Segment(0, 0, 0, model.qp), position, 0, model.qp)
    for index in range(rd_scratch.macroblocks.size):
        is_marker_due = index > 0 and _is_marker_due(
            parameters, rd_scratch, modes_decided, cursor, index
        )
        is_marker_optional = index > 0 and not (is_marker_due or modes_decided) and weighs_markers
        # Where a marker is optional, the macroblock is coded with one, then without, and then with
        # one again if that was cheaper.
        cost_with_marker = np.inf
        for attempt in range(3):
            has_marker = is_marker_due or (is_marker_optional and attempt != 1)
            start = (
                _start_segment(rd_scratch, output, cursor, index, model.qp)
                if has_marker
                else cursor
            )
            after, distortion = _code_macroblock(
                parameters, rd_scratch, modes_decided, output, start, index, model.qp
            )
            if not is_marker_optional:
                break
            cost = _placement_cost(parameters, cursor, start.position, after, index, distortion)
            if attempt == 1 and cost <= cost_with_marker:
                break
            cost_with_marker = cost
        cursor = after
        output.segment_qps[after.segment.number] = after.segment.qp
        if model.adaptive:
            bits = cursor.position - counted_bits
            level_bits = cursor.position - output.bit_positions[index, 2]
            count_macroblock(model, deviations, index, cursor.qp, bits, level_bits)
            counted_bits = cursor.position
    output.segment_starts[cursor.segment.number + 1] = align(cursor.position) >> 3
    return cursor.segment.number + 1
