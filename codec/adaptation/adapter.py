"""Decides on each picture's size, target and kind, and on whether it is coded at all."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from codec.adaptation.bitrate_adjuster import (
    BitrateAdjuster,
    adjust,
    measure_overshoot,
    new_adjuster,
    reset_adjuster,
)
from codec.adaptation.frame_dropper import (
    drops_next,
    fill_bucket,
    new_dropper,
    reset_dropper,
    set_drain,
)
from codec.adaptation.quality_scaler import add_drop, add_qp, new_scaler, steps_down
from codec.base.arrays import Integers, Records
from codec.base.jit import kernel
from codec.interface.real_time import RealTimeEncoder

# A target that stays the same is still adjusted anew this often.
_ADJUSTMENT_SECONDS = 1

_STATE = np.dtype(
    [
        # Steps down the ladder of sizes: the one that the quality calls for, and the encoder's.
        *((name, np.int64) for name in ("wanted_step", "step", "needs_key")),
        # The sender's target, the encoder's, and when that is next worked out.
        *((name, np.float64) for name in ("bitrate", "adjusted_bitrate", "adjustment_seconds")),
    ]
)


class Adapter(NamedTuple):
    """The rules and the state of one call."""

    frame_rate: float
    intra_period: int
    # The height at each step.
    heights: Integers
    encoder_drops: bool
    state: Records
    adjuster: BitrateAdjuster
    dropper: Records
    scaler: Records


def new_adapter(
    encoder: RealTimeEncoder,
    frame_rate: float,
    intra_period: int,
    heights: Sequence[int],
    step: int,
    bitrate: float,
) -> Adapter:
    """Returns that of a call which begins with this encoder, at this step and target."""
    return Adapter(
        frame_rate,
        intra_period,
        np.array(heights, np.int64),
        encoder.drops_pictures,
        np.array([(step, step, True, bitrate, bitrate, 0)], _STATE),
        new_adjuster(frame_rate, encoder.rate_shares),
        new_dropper(frame_rate, bitrate),
        new_scaler(encoder.qp_thresholds),
    )


@kernel
def plan_picture(
    adapter: Adapter, number: int, bitrate: float, is_key: bool, is_dropped: bool, height: int
) -> tuple[int, float, bool, bool]:
    """Takes what the sender asks of the call's next picture, and says what the encoder is to do.

    Returns the step of its size, its target, whether a key picture is due, and whether the picture
    is dropped. A new step needs a new encoder. A `height` other than 0 overrules the quality
    scaler: the size is the largest that has no more lines, or else the smallest.
    """
    state = adapter.state[0]
    now_seconds = number / adapter.frame_rate
    state.needs_key |= is_key or (adapter.intra_period > 0 and number % adapter.intra_period == 0)
    wanted_step = state.wanted_step + steps_down(adapter.scaler, now_seconds)
    if height:
        wanted_step = 0
        for each in adapter.heights:
            wanted_step += each > height
    state.wanted_step = min(max(wanted_step, 0), len(adapter.heights) - 1)
    if not is_dropped and state.wanted_step != state.step:
        # Only the quality scaler keeps its state.
        state.step, state.needs_key, state.adjustment_seconds = state.wanted_step, True, 0
        reset_adjuster(adapter.adjuster)
        reset_dropper(adapter.dropper, bitrate)
    if bitrate != state.bitrate or now_seconds >= state.adjustment_seconds:
        state.bitrate, state.adjustment_seconds = bitrate, now_seconds + _ADJUSTMENT_SECONDS
        state.adjusted_bitrate = adjust(adapter.adjuster, bitrate, now_seconds)
        set_drain(adapter.dropper, bitrate)
    if not (is_dropped or adapter.encoder_drops) and drops_next(adapter.dropper):
        add_drop(adapter.scaler)
        is_dropped = True
    return state.step, state.adjusted_bitrate, bool(state.needs_key), is_dropped


@kernel
def count_picture(
    adapter: Adapter, number: int, bits: int, is_key: bool, temporal_layer: int, qp: float
) -> None:
    """Takes what the encoder made of a picture. It has no bits if rate control dropped it."""
    if not bits:
        add_drop(adapter.scaler)
        return
    now_seconds = number / adapter.frame_rate
    adapter.state[0].needs_key &= not is_key
    add_qp(adapter.scaler, qp, now_seconds)
    measure_overshoot(adapter.adjuster, bits, temporal_layer, now_seconds)
    if not adapter.encoder_drops:
        fill_bucket(adapter.dropper, bits, is_key)
