"""Joins the packet groups, the trend line and the detector, which say how the link is used."""

import numpy as np

from channel.arrays import Records
from channel.control.gcc.groups import GROUPS, add_to_groups
from channel.control.gcc.overuse import DETECTOR, NORMAL, UNDERUSE, detect, reset_detector
from channel.control.gcc.trendline import TRENDLINE, add_to_trendline, reset_trendline
from channel.control.gcc.units import LONG_AGO, rounded
from channel.jit import network_step
from channel.network.rules import NS_PER_MS, NS_PER_SECOND

# After so long without a report, the old delays say nothing about the queue.
_TIMEOUT_NS = 2 * NS_PER_SECOND

DELAYS = np.dtype(
    [("groups", GROUPS), ("trendline", TRENDLINE), ("detector", DETECTOR), ("heard_ns", np.int64)]
)


@network_step
def begin_delays(state: Records) -> None:
    state.heard_ns = LONG_AGO


@network_step
def add_delay(state: Records, now_ns: int, sent_ns: int, arrival_ns: int) -> bool:
    """Takes the next packet to arrive, and returns whether a queue has just finished draining."""
    groups, trendline, detector = state.groups, state.trendline, state.detector
    was_draining = detector.usage == UNDERUSE
    if now_ns - state.heard_ns > _TIMEOUT_NS:
        groups.count = 0
        reset_trendline(trendline)
        reset_detector(detector)
    state.heard_ns = now_ns
    if add_to_groups(groups, sent_ns, arrival_ns):
        # libwebrtc's trend line counts arrivals in whole milliseconds.
        arrival_ms = rounded(arrival_ns, NS_PER_MS) / NS_PER_MS
        send_gap_ms = groups.send_gap_ns / NS_PER_MS
        add_to_trendline(trendline, arrival_ms, groups.arrival_gap_ns / NS_PER_MS - send_gap_ms)
        detect(detector, arrival_ms, send_gap_ms, trendline.slope, trendline.samples)
    return bool(was_draining and detector.usage == NORMAL)
