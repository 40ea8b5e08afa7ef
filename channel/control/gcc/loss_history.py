"""Keeps how much was sent and lost in each of the last quarter seconds, for the loss model."""

import numpy as np

from channel.arrays import Records
from channel.control.gcc.units import LONG_AGO, bitrate_of, rounded, whole
from channel.jit import network_step
from channel.network.rules import NEVER, NS_PER_MS

_LEAST_NS = 250 * NS_PER_MS
# This is libwebrtc's clock. On a finer one, nine pictures at 30 a second would fall just short of
# the 300 ms for which the estimator holds a rate.
_CLOCK_NS = 1000
_KEPT = 15
_DECAY = 0.9
# With more observations than this, the average loss leaves out the best and the worst.
_FEW = 3
# The worst is kept if it was sent at this multiple of the median rate, which may be what caused it.
_SURGE_FACTOR = 2

# The sizes are weighted: they decay with each newer observation.
_OBSERVATION = np.dtype([(name, np.float64) for name in ("bitrate", "sent_bytes", "lost_bytes")])
HISTORY = np.dtype(
    [
        ("count", np.int64),
        # When the last observation's last packet was sent, and when the newest reported was.
        *((name, np.int64) for name in ("closed_ns", "newest_ns")),
        # What has been reported since the last observation.
        *((name, np.int64) for name in ("sent_bytes", "lost_bytes")),
        ("ring", _OBSERVATION, (_KEPT,)),
    ]
)


@network_step
def begin_history(state: Records) -> None:
    state.closed_ns, state.newest_ns = NEVER, LONG_AGO


@network_step
def add_to_history(state: Records, packets: Records, new_bytes: int) -> None:
    """Takes a report that is not empty, and by how much it has lessened the bytes in flight.

    Any bytes beyond those are of packets that an earlier report had as lost, and they come first.
    """
    if state.closed_ns == NEVER:
        state.closed_ns = rounded(packets[0].sent_ns, _CLOCK_NS)
    state.newest_ns = max(state.newest_ns, rounded(packets[-1].sent_ns, _CLOCK_NS))
    late_bytes = -new_bytes
    for index in range(len(packets)):
        late_bytes += packets[index].wire_bytes
    for index in range(len(packets)):
        packet = packets[index]
        state.sent_bytes += packet.wire_bytes
        if packet.arrival_ns == NEVER:
            state.lost_bytes += packet.wire_bytes
        elif late_bytes > 0 and rounded(packet.sent_ns, _CLOCK_NS) >= state.closed_ns:
            state.lost_bytes = max(state.lost_bytes - packet.wire_bytes, 0)
        late_bytes -= packet.wire_bytes


@network_step
def close_observation(state: Records) -> bool:
    """Makes an observation of the last reports if they span enough time, and returns whether so."""
    if state.newest_ns - state.closed_ns < _LEAST_NS:
        return False
    for index in range(_KEPT):
        state.ring[index].sent_bytes *= _DECAY
        state.ring[index].lost_bytes *= _DECAY
    newest = state.ring[state.count % _KEPT]
    newest.bitrate = bitrate_of(state.sent_bytes, state.newest_ns - state.closed_ns)
    newest.sent_bytes, newest.lost_bytes = state.sent_bytes, state.lost_bytes
    state.count += 1
    state.closed_ns = state.newest_ns
    state.sent_bytes = state.lost_bytes = 0
    return True


@network_step
def average_loss(observations: Records) -> float:
    """Returns the share of the bytes that were lost, apart from a single spike."""
    sent_bytes = lost_bytes = 0.0
    best = worst = observations[0]
    for index in range(len(observations)):
        observation = observations[index]
        sent_bytes += whole(observation.sent_bytes)
        lost_bytes += whole(observation.lost_bytes)
        if _loss(observation) < _loss(best):
            best = observation
        if _loss(observation) > _loss(worst):
            worst = observation
    is_varied = len(observations) > _FEW and _loss(best) < _loss(worst)
    if is_varied and worst.bitrate < _SURGE_FACTOR * _median_bitrate(observations):
        sent_bytes -= whole(best.sent_bytes) + whole(worst.sent_bytes)
        lost_bytes -= whole(best.lost_bytes) + whole(worst.lost_bytes)
    return lost_bytes / sent_bytes


@network_step
def _loss(observation: Records) -> float:
    return float(observation.lost_bytes / observation.sent_bytes)


@network_step
def _median_bitrate(observations: Records) -> float:
    """Finds the one or two middle rates by counting, as sorting would need an array."""
    count = len(observations)
    lower = upper = 0.0
    for index in range(count):
        bitrate, rank = observations[index].bitrate, 0
        for other in range(count):
            rank += observations[other].bitrate < bitrate
        if rank <= (count - 1) // 2:
            lower = max(lower, bitrate)
        if rank <= count // 2:
            upper = max(upper, bitrate)
    return (lower + upper) / 2
