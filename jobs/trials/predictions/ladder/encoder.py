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
from jobs.trials.predictions.ladder.rate_control import (
    FIRST_FULLNESS,
    RateControl,
    bounded,
    is_low,
    leaning,
)
from jobs.trials.predictions.ladder.rungs import LOWEST_BITRATE
from jobs.trials.predictions.ladder.table import (
    FULLNESS,
    LOG_BITS,
    LOG_LEAST_BITS,
    LOG_SEGMENTS,
    QP,
    Table,
    value_at,
)

# A picture's bits grow with this power of the distance to the last one that was coded.
_GAP_EXPONENT = 0.3

_STATE = np.dtype(
    [
        # The pictures made, those coded since the last key picture, and the last one's number.
        *((name, np.int64) for name in ("made", "since_key", "last_coded")),
        # The newest picture of each temporal layer or a lower one.
        ("newest", np.int64, 3),
        # The level that rate control aims at, the one that quality has reached, and its buffer.
        *((name, np.float64) for name in ("aimed_level", "settled_level", "buffer_bits")),
        ("is_low", np.bool_),
    ]
)


class LadderEncoder(NamedTuple):
    """The encoder of one predicted call, and what it has made of each picture."""

    table: Table
    control: RateControl
    packets: PacketRules
    adapter: Adapter
    state: Records
    # The `SIZED_PICTURE` records, the step of each one's size, and the level of its quality.
    pictures: Records
    steps: Integers
    levels: Floats

    @classmethod
    def new(
        cls, table: Table, control: RateControl, packets: PacketRules, adapter: Adapter
    ) -> "LadderEncoder":
        count = table.values.shape[1]
        made = np.zeros(count, SIZED_PICTURE), np.zeros(count, np.int64), np.zeros(count)
        return cls(table, control, packets, adapter, np.zeros(1, _STATE), *made)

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
            encode(
                encoder, allocation.video_bitrate, is_key, allocation.is_dropped, allocation.height
            )
        if not offer_picture(parts, encoder.packets, encoder.pictures[number]):
            return NEEDS_PACKET_ROOM, now_ns


@network_kernel
def encode(
    encoder: LadderEncoder, bitrate: float, is_key: bool, is_dropped: bool, height: int
) -> None:
    """Makes the call's next picture, from what `AdaptiveEncoder.encode` would be told."""
    state, adapter = encoder.state[0], encoder.adapter
    number = state.made
    state.made += 1
    step, target, is_key, is_dropped = plan_picture(
        adapter, number, bitrate, is_key, is_dropped, height
    )
    level = math.log2(target / LOWEST_BITRATE)
    if not number or step != encoder.steps[number - 1]:
        state.buffer_bits = FIRST_FULLNESS * bitrate
        state.aimed_level = state.settled_level = level
    encoder.steps[number] = step
    picture = encoder.pictures[number]
    picture.reference = -1
    if is_dropped:
        return
    fullness = bounded(state.buffer_bits / target)
    was_low, state.is_low = state.is_low, is_low(fullness, state.is_low)
    # Rate control drops every second picture while its buffer stays low, and all once it is empty.
    is_short = fullness < 0 or (was_low and state.is_low and state.last_coded == number - 1)
    qp = 0.0
    if is_key or not (is_short and adapter.encoder_drops):
        _aim(encoder, number, level, fullness, is_key)
        qp = _fill_size(encoder, number, is_key)
        _fill_references(encoder, number, is_key)
    bits = 8 * picture.bytes
    state.buffer_bits = (fullness + 1 / adapter.frame_rate) * target - bits
    count_picture(adapter, number, bits, is_key, picture.temporal_layer, qp)


@network_step
def _aim(encoder: LadderEncoder, number: int, level: float, fullness: float, is_key: bool) -> None:
    """Moves rate control on by a picture, towards the target's level."""
    state, control = encoder.state[0], encoder.control
    if is_key:
        state.aimed_level, state.settled_level = level, min(state.settled_level, level)
        state.since_key = 0
        return
    rungs_fullness = value_at(encoder.table.values[encoder.steps[number], number], level, FULLNESS)
    wanted = level + leaning(control, fullness) - leaning(control, rungs_fullness)
    state.aimed_level += control.following * (wanted - state.aimed_level)
    state.since_key += 1


@network_step
def _fill_size(encoder: LadderEncoder, number: int, is_key: bool) -> float:
    """Fills in the size and the quality of a picture that is coded, and returns its quantiser."""
    state, control, table = encoder.state[0], encoder.control, encoder.table
    picture, level = encoder.pictures[number], state.aimed_level
    picture.temporal_layer = table.layers[state.since_key % len(table.layers)]
    # The rungs' only key picture is their first.
    rungs = table.values[encoder.steps[number], 0 if is_key else number]
    held_back = 0 if is_key else control.inertia * (level - state.settled_level)
    log_bits = value_at(rungs, level - held_back, LOG_BITS)
    if not is_key:
        least = rungs[0, LOG_LEAST_BITS]
        for_gap = _GAP_EXPONENT * math.log2(number - state.last_coded)
        if log_bits < least + for_gap:
            # The quantiser is at its highest, as the lowest rung's is.
            log_bits, level = least, 0.0
        log_bits += for_gap
        state.settled_level += control.settling * (level - state.settled_level)
    picture.segments = max(round(2 ** value_at(rungs, level, LOG_SEGMENTS)), 1)
    bits = table.layer_gains[picture.temporal_layer] * 2**log_bits
    picture.bytes = max(round(bits / 8), picture.segments)
    encoder.levels[number] = state.settled_level
    return value_at(rungs, min(max(level, 0), len(rungs) - 1), QP)


@network_step
def _fill_references(encoder: LadderEncoder, number: int, is_key: bool) -> None:
    state, picture = encoder.state[0], encoder.pictures[number]
    picture.is_key = is_key
    picture.reference = -1 if is_key else state.newest[max(picture.temporal_layer - 1, 0)]
    for layer in range(picture.temporal_layer, len(state.newest)):
        state.newest[layer] = number
    state.last_coded = number
