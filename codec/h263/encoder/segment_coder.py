"""The loop over a picture's macroblocks: a marker or none, then a mode, then the bits."""

from typing import NamedTuple

import numpy as np

from codec.base.arrays import Bytes, Floats, Integers, Records, Words
from codec.base.jit import inline, kernel, wide
from codec.dsp.interpolation import window_of
from codec.dsp.scratch import scratch
from codec.h263.encoder.loss_costs import arrival_chance, expected_distortion, price_of_a_bit
from codec.h263.encoder.macroblock_coder import choose_mode, recode
from codec.h263.encoder.mode_decision import ModeDecisionContext
from codec.h263.encoder.picture_parameters import MacroblockContext, PictureParameters, RdScratch
from codec.h263.rate.macroblock_layer import count_macroblock
from codec.h263.syntax.bits import put
from codec.h263.syntax.macroblock_layer import write_blocks, write_type, write_vectors
from codec.h263.syntax.quantiser import nearest_quantiser
from codec.h263.syntax.segment_headers import align, write_first_header, write_segment_header
from codec.model.grid import place_of
from codec.model.macroblock import MODES


class Output(NamedTuple):
    # Room for one macroblock, and for all macroblocks' levels.
    leader: Records
    levels: Words
    # Holds the picture header, up to bit `start`. Segment i will lie from byte `cuts[i]` on.
    buffer: Bytes
    start: int
    cuts: Integers
    # The quantiser in each segment's header.
    qps: Integers
    # The bits at which each macroblock's type, vectors and blocks begin, and at which it ends.
    marks: Integers


class _Segment(NamedTuple):
    number: int
    # Its first macroblock, its first bit, and its header's quantiser.
    first: int
    start: int
    qp: int


class _Cursor(NamedTuple):
    """Between two macroblocks."""

    segment: _Segment
    position: int
    chain: int
    qp: int


@inline
def _after_marker(
    rd_scratch: RdScratch, output: Output, cursor: _Cursor, index: int, qp: int
) -> _Cursor:
    # An attempt without the marker may have left its bits here.
    start = align(put(output.buffer, cursor.position, 0, 0))
    output.cuts[cursor.segment.number + 1] = start >> 3
    position = write_segment_header(output.buffer, start, rd_scratch.syntax, index, qp)
    return _Cursor(_Segment(cursor.segment.number + 1, index, start, qp), position, index, qp)


@inline
def _code_macroblock(
    parameters: PictureParameters,
    rd_scratch: RdScratch,
    settled: bool,
    output: Output,
    cursor: _Cursor,
    index: int,
    qp: int,
) -> tuple[_Cursor, float]:
    """At the quantiser nearest to `qp`. Returns the cursor after it, and its distortion."""
    (segment, position, chain, last_qp), syntax, buffer = cursor, rd_scratch.syntax, output.buffer
    if parameters.search_results.chosen[index].chain == index:
        chain, last_qp = index, segment.qp
    macroblock, levels, marks = (
        rd_scratch.macroblocks[index],
        output.levels[index],
        output.marks[index],
    )
    macroblock.segment, macroblock.chain = segment.number, chain
    qp = nearest_quantiser(syntax.modified_quantiser, last_qp, qp)
    arrival = arrival_chance(parameters.loss_costs, position - segment.start)
    lagrange = price_of_a_bit(
        parameters.loss_costs, index, parameters.lagrange_factor * qp * qp, arrival
    )
    place, window = (
        place_of(syntax.grid, index),
        window_of(parameters.search_context.windows, segment.number),
    )
    context = MacroblockContext(index, place, window, last_qp, qp, lagrange, arrival)
    cost, penalties = scratch(1, np.float64), scratch(MODES, np.float64)
    for mode in range(MODES):
        penalties[mode] = parameters.penalties[index, mode]
    mode_decision = ModeDecisionContext(
        parameters.search_context,
        parameters.loss_costs,
        rd_scratch,
        context,
        penalties,
        cost,
        output.leader,
        levels,
    )
    if settled:
        recode(parameters, mode_decision)
    else:
        choose_mode(parameters, mode_decision)
    marks[0], marks[1] = position, write_type(buffer, position, syntax, last_qp, macroblock)
    marks[2] = write_vectors(buffer, marks[1], syntax, rd_scratch.macroblocks, index)
    marks[3] = write_blocks(buffer, marks[2], syntax, macroblock, levels)
    distortion = cost[0] - lagrange * (marks[3] - position)
    return _Cursor(segment, marks[3], chain, wide(macroblock.qp)), distortion


@inline
def _cost_of_placement(
    parameters: PictureParameters,
    before: _Cursor,
    body: int,
    after: _Cursor,
    index: int,
    distortion: float,
) -> float:
    """Côté 1999, (4.4); with (6.13) added, as in 8.3, if the mode decision knows of loss too."""
    loss_costs, bits = parameters.loss_costs, after.position - body
    expected = expected_distortion(
        loss_costs, index, distortion, after.position - after.segment.start
    )
    marker = body - before.position + loss_costs.marker_bits if body > before.position else 0
    cost = expected + parameters.markers.lagrange * (
        bits + marker / (index - before.segment.first + 1)
    )
    if loss_costs.arrival_power:
        cost += expected + parameters.lagrange_factor * before.qp**2 * bits
    return cost


@inline
def _is_due(
    parameters: PictureParameters, rd_scratch: RdScratch, settled: bool, cursor: _Cursor, index: int
) -> bool:
    """Whether a marker must come before this macroblock, which is not the first."""
    if settled:
        return bool(rd_scratch.macroblocks[index].segment != cursor.segment.number)
    chosen, bits = parameters.search_results.chosen, cursor.position - cursor.segment.start
    return bool(
        chosen[index].segment != chosen[index - 1].segment or bits >= parameters.markers.enough_bits
    )


@kernel
def code_macroblocks(
    parameters: PictureParameters,
    rd_scratch: RdScratch,
    settled: bool,
    models: Records,
    deviations: Floats,
    output: Output,
) -> int:
    """Returns the count of segments. If `settled`, the draft's markers, modes and vectors stay."""
    model, counted = models[0], 0
    weighs_markers = parameters.markers.lagrange < np.inf and parameters.loss_costs.hazard > 0
    position = write_first_header(output.buffer, output.start, rd_scratch.syntax)
    cursor = after = _Cursor(_Segment(0, 0, 0, model.qp), position, 0, model.qp)
    for index in range(rd_scratch.macroblocks.size):
        due = index > 0 and _is_due(parameters, rd_scratch, settled, cursor, index)
        in_doubt = index > 0 and not (due or settled) and weighs_markers
        # In doubt, it is coded with a marker, then without, and with one again if that was better.
        with_marker = np.inf
        for attempt in range(3):
            marked = due or (in_doubt and attempt != 1)
            start = _after_marker(rd_scratch, output, cursor, index, model.qp) if marked else cursor
            after, distortion = _code_macroblock(
                parameters, rd_scratch, settled, output, start, index, model.qp
            )
            if not in_doubt:
                break
            cost = _cost_of_placement(parameters, cursor, start.position, after, index, distortion)
            if attempt == 1 and cost <= with_marker:
                break
            with_marker = cost
        cursor, output.qps[after.segment.number] = after, after.segment.qp
        if model.adaptive:
            bits, level_bits = cursor.position - counted, cursor.position - output.marks[index, 2]
            count_macroblock(model, deviations, index, cursor.qp, bits, level_bits)
            counted = cursor.position
    output.cuts[cursor.segment.number + 1] = align(cursor.position) >> 3
    return cursor.segment.number + 1
