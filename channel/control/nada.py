"""Controls the rate by NADA (RFC 8698)."""

import math
from typing import ClassVar, Literal

import numpy as np

from channel.arrays import Records
from channel.control.base import Controller
from channel.control.protocol import Algorithm
from channel.jit import network_step
from channel.network.rules import NEVER, NS_PER_MS, NS_PER_SECOND

# These are the defaults of the RFC's Figure 3, under its names. Times are in milliseconds.
_XREF, _KAPPA, _ETA, _TAU, _DELTA = 10.0, 0.5, 2.0, 500.0, 100.0
_LOGWIN, _QEPS, _DFILT, _GAMMA_MAX, _QBOUND = 500.0, 10.0, 120.0, 0.5, 50.0
_MULTILOSS, _QTH, _LAMBDA, _PLRREF, _DLOSS, _ALPHA = 7.0, 50.0, 0.5, 0.01, 10.0, 0.1
_FILTER_TAPS = 15
# The weights of the newest intervals between losses (RFC 5348, 5.4).
_INTERVAL_WEIGHTS = np.array([1, 1, 1, 1, 0.8, 0.6, 0.4, 0.2])
# Cisco's implementation limits the signal so, or a burst of losses would stop the flow for long.
_LARGEST_SIGNAL = 500.0
_STEPS_KEPT = round(_LOGWIN / _DELTA)

# What the reports of one step of `_DELTA` have told. A packet is queued if it waited `_QEPS`.
_STEP = np.dtype([(name, np.int64) for name in ("began_ns", "packets", "lost", "queued", "bytes")])
_STATE = np.dtype(
    [
        *((name, np.int64) for name in ("base_delay_ns", "arrivals", "steps", "losses")),
        *((name, np.int64) for name in ("updated_ns", "last_arrival_ns", "last_loss_ns")),
        *((name, np.float64) for name in ("loss_ratio", "last_signal")),
        ("queueing_ms", np.float64, (_FILTER_TAPS,)),
        # The packets between losses, newest first. The first interval is still open.
        ("intervals", np.float64, (len(_INTERVAL_WEIGHTS) + 1,)),
        ("window", _STEP, (_STEPS_KEPT,)),
    ]
)


@network_step
def _take_report(
    state: Records, facts: Records, targets: Records, now_ns: int, packets: Records
) -> None:
    for index in range(len(packets)):
        _count(state, facts, packets[index])
    # The RFC's receiver reports every `_DELTA`. Ours report twice as often, and not to the dot.
    elapsed_ms = (now_ns - state.updated_ns) / NS_PER_MS if state.steps else _DELTA
    if elapsed_ms >= 0.75 * _DELTA and state.arrivals > 1:
        rate = _next_rate(state, facts, targets.bitrate, min(elapsed_ms, _TAU))
        targets.bitrate = min(max(rate, facts.min_bitrate), facts.max_bitrate)
        targets.pacing_bitrate = facts.pacing_factor * targets.bitrate
        state.updated_ns = now_ns
        state.steps += 1
        step = state.window[state.steps % _STEPS_KEPT]
        step.packets = step.lost = step.queued = step.bytes = 0
        step.began_ns = state.last_arrival_ns


@network_step
def _count(state: Records, facts: Records, packet: Records) -> None:
    step = state.window[state.steps % _STEPS_KEPT]
    step.packets += 1
    state.intervals[0] += 1
    if packet.arrival_ns == NEVER:
        step.lost += 1
        # Losses within a round trip are one event.
        if not state.losses or packet.sent_ns - state.last_loss_ns > facts.round_trip_ns:
            state.losses += 1
            state.last_loss_ns = packet.sent_ns
            for index in range(len(state.intervals) - 1, 0, -1):
                state.intervals[index] = state.intervals[index - 1]
            state.intervals[0] = 0
        return
    delay_ns = packet.arrival_ns - packet.sent_ns
    if state.arrivals:
        step.bytes += packet.wire_bytes
    else:
        state.base_delay_ns, step.began_ns = delay_ns, packet.arrival_ns
    state.base_delay_ns = min(state.base_delay_ns, delay_ns)
    state.last_arrival_ns = max(state.last_arrival_ns, packet.arrival_ns)
    state.queueing_ms[state.arrivals % _FILTER_TAPS] = (delay_ns - state.base_delay_ns) / NS_PER_MS
    state.arrivals += 1
    step.queued += _queueing_ms(state) >= _QEPS


@network_step
def _queueing_ms(state: Records) -> float:
    """Returns the least of the last samples, which passes over a picture's own burst (5.1.1)."""
    least: float = state.queueing_ms[0]
    for index in range(1, min(state.arrivals, _FILTER_TAPS)):
        least = min(least, state.queueing_ms[index])
    return least


@network_step
def _next_rate(state: Records, facts: Records, rate: float, elapsed_ms: float) -> float:
    """Returns the reference rate after one more update (4.3)."""
    packets = lost = queued = received_bytes = 0
    began_ns = NEVER
    for index in range(min(state.steps + 1, _STEPS_KEPT)):
        step = state.window[index]
        packets += step.packets
        lost += step.lost
        queued += step.queued
        received_bytes += step.bytes
        began_ns = min(began_ns, step.began_ns)
    state.loss_ratio += _ALPHA * (lost / packets - state.loss_ratio)
    signal = _warped_ms(state) + _DLOSS * (state.loss_ratio / _PLRREF) ** 2
    signal = min(signal, _LARGEST_SIGNAL)
    change = signal - state.last_signal
    state.last_signal = signal
    if not (lost or queued):
        received = 8 * NS_PER_SECOND * received_bytes / max(state.last_arrival_ns - began_ns, 1)
        gamma = min(_GAMMA_MAX, _QBOUND / (facts.round_trip_ns / NS_PER_MS + _DELTA + _DFILT))
        return float(max(rate, (1 + gamma) * received))
    offset = signal - _XREF * facts.max_bitrate / rate
    return float(rate * (1 - _KAPPA * (elapsed_ms / _TAU * offset + _ETA * change) / _TAU))


@network_step
def _warped_ms(state: Records) -> float:
    """Returns the queueing delay, which counts for less where a loss-based flow fills it (4.2)."""
    delay_ms = _queueing_ms(state)
    if not state.losses or delay_ms <= _QTH:
        return delay_ms
    total = weights = 0.0
    for index in range(min(state.losses, len(_INTERVAL_WEIGHTS))):
        total += _INTERVAL_WEIGHTS[index] * state.intervals[index + 1]
        weights += _INTERVAL_WEIGHTS[index]
    warped_ms = _QTH * math.exp(-_LAMBDA * (delay_ms - _QTH) / _QTH)
    # Once the last loss has expired, the true delay comes back over one more interval (5.1.2).
    expired = min(max(state.intervals[0] * weights / total - _MULTILOSS, 0.0), 1.0)
    return float(warped_ms + expired * (delay_ms - warped_ms))


class Nada(Controller):
    """Steers the queueing delay, with losses counted as more of it, to 10 ms times `max` / rate.

    RFC 8698, with its default parameters and without ECN. The sender does the receiver's sums, and
    its pacer takes the place of the RFC's shaping buffer.
    """

    kind: Literal["nada"] = "nada"
    algorithm: ClassVar[Algorithm] = Algorithm(_STATE, take_report=_take_report)
