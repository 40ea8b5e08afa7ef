"""Stands in for a call's encoder, and gives each picture the size that the ladder suggests."""

import math
from typing import NamedTuple

import numpy as np

from channel.call.compiled_source import SIZED_PICTURE, PacketRules, offer_picture
from channel.call.control import Control
from channel.call.loop import NEEDS_PACKET_ROOM, NEEDS_PICTURE, run_events
from channel.call.parts import CallParts
from channel.jit import network_kernel, network_step
from codec.adaptation.adapter import Adapter, count_picture, plan_picture
from codec.base.arrays import Floats, Integers, Records
from jobs.trials.predictions.ladder.buffer import BufferRules
from jobs.trials.predictions.ladder.rungs import LOWEST_BITRATE
from jobs.trials.predictions.ladder.table import (
    FULLNESS,
    LOG_BITS,
    LOG_SEGMENTS,
    QP,
    Table,
    value_at,
)

_STATE = np.dtype(
    [
        # The pictures made, and those coded since the last key picture.
        *((name, np.int64) for name in ("made", "since_key", "last_coded")),
        # The newest picture of each temporal layer or a lower one.
        ("newest", np.int64, 3),
        *((name, np.float64) for name in ("buffer_bits", "rate_level", "quality_level")),
    ]
)


class LadderEncoder(NamedTuple):
    """The encoder of one predicted call, and what it has made of each picture."""

    table: Table
    buffer: BufferRules
    packets: PacketRules
    adapter: Adapter
    state: Records
    # The `SIZED_PICTURE` records, the step of each one's size, and the level of its quality.
    pictures: Records
    steps: Integers
    levels: Floats

    @classmethod
    def new(
        cls, table: Table, buffer: BufferRules, packets: PacketRules, adapter: Adapter
    ) -> "LadderEncoder":
        count = table.values.shape[1]
        made = np.zeros(count, SIZED_PICTURE), np.zeros(count, np.int64), np.zeros(count)
        return cls(table, buffer, packets, adapter, np.zeros(1, _STATE), *made)

    @property
    def heights(self) -> Integers:
        return self.table.heights[self.steps]


@network_kernel
def run_on_ladder(
    parts: CallParts, control: Control, now_ns: int, encoder: LadderEncoder
) -> tuple[int, int]:
    """Does what `run_events` does, and makes each picture that it needs."""
    sender = parts.sender.state[0]
    while True:
        status, now_ns = run_events(parts, control, now_ns)
        if status != NEEDS_PICTURE:
            return status, now_ns
        number = sender.pictures_captured
        if number == encoder.state[0].made:
            allocation = control.allocations[number]
            is_key = bool(sender.wants_key_picture)
            encode(encoder, allocation.video_bitrate, is_key, allocation.is_dropped)
        if not offer_picture(parts, encoder.packets, encoder.pictures[number]):
            return NEEDS_PACKET_ROOM, now_ns


@network_kernel
def encode(encoder: LadderEncoder, bitrate: float, is_key: bool, is_dropped: bool) -> None:
    """Makes the call's next picture, from what `AdaptiveEncoder.encode` would be told."""
    state, rules = encoder.state[0], encoder.buffer
    number = state.made
    state.made += 1
    step, target, is_key, is_dropped = plan_picture(
        encoder.adapter, number, bitrate, is_key, is_dropped
    )
    level = math.log2(target / LOWEST_BITRATE)
    if not number or step != encoder.steps[number - 1]:
        state.buffer_bits = rules.first * bitrate
        state.rate_level = state.quality_level = level
    encoder.steps[number] = step
    picture = encoder.pictures[number]
    picture.reference = -1
    if is_dropped:
        return
    fullness = min(max(state.buffer_bits / target, rules.least), rules.most)
    qp = 0.0
    is_short = fullness < rules.drop_below and state.last_coded == number - 1
    if is_key or not (is_short or (fullness < 0 and rules.drop_below > 0)):
        qp = _code(encoder, number, level, fullness, is_key)
    bits = 8 * picture.bytes
    state.buffer_bits = (fullness + rules.period) * target - bits
    count_picture(encoder.adapter, number, bits, is_key, picture.temporal_layer, qp)


@network_step
def _code(
    encoder: LadderEncoder, number: int, level: float, fullness: float, is_key: bool
) -> float:
    """Fills in a picture that is not dropped, and returns its quantiser."""
    state, rules, table = encoder.state[0], encoder.buffer, encoder.table
    picture, values = encoder.pictures[number], table.values[encoder.steps[number]]
    rungs = values[number]
    state.since_key = 0 if is_key else state.since_key + 1
    layer = table.layers[state.since_key % len(table.layers)]
    if is_key:
        state.rate_level = level
        state.quality_level = level - (rules.key_levels if number else 0)
        sized, extra = values[0], 0.0
    else:
        own = min(max(value_at(rungs, level, FULLNESS), rules.least), rules.most)
        wanted = level + _leaning(rules, fullness) - _leaning(rules, own)
        state.rate_level += rules.follow * (wanted - state.rate_level)
        state.quality_level += rules.settle * (state.rate_level - state.quality_level)
        sized = rungs
        extra = rules.gap * (number - state.last_coded > 1) + rules.boost * (
            state.rate_level - state.quality_level
        )
    bits = table.layer_gains[layer] * 2 ** (value_at(sized, state.rate_level, LOG_BITS) + extra)
    picture.segments = max(round(2 ** value_at(sized, state.rate_level, LOG_SEGMENTS)), 1)
    picture.bytes = max(round(bits / 8), picture.segments)
    picture.is_key, picture.temporal_layer = is_key, layer
    picture.reference = -1 if is_key else state.newest[max(layer - 1, 0)]
    for upper in range(layer, len(state.newest)):
        state.newest[upper] = number
    state.last_coded = number
    encoder.levels[number] = state.quality_level
    return value_at(rungs, min(max(state.quality_level, 0), len(rungs) - 1), QP)


@network_step
def _leaning(rules: BufferRules, fullness: float) -> float:
    """Returns how many levels above its target rate control aims, with its buffer so full."""
    excess = max(fullness, 0) - rules.aim
    return excess * (rules.gain if excess < 0 else rules.gain_above)
