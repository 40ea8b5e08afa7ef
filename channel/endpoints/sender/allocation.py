"""Shares a controller's target among headers, repair and video, and drops pictures if it asks."""

import math

import numpy as np

from channel.arrays import Records
from channel.endpoints.headers import Headers
from channel.endpoints.sender.state import Sender
from channel.endpoints.sender.steering import Controllers, target_bitrate
from channel.jit import network_step
from channel.network.rules import NS_PER_SECOND

# These are libwebrtc's. It measures what repair has taken over so long.
_MEASURED_NS = NS_PER_SECOND
_LEAST_DROPPED_SHARE = 0.01
_SHORTEST_DROP_INTERVAL = 2

# This is worked out as each picture is captured.
ALLOCATION = np.dtype(
    [
        # The whole target, and what is left of it for the encoder.
        ("target_bitrate", np.float64),
        ("video_bitrate", np.float64),
        ("is_dropped", np.bool_),
        ("height", np.int64),
        # The bytes sent until then: of all but padding, of parity, and of retransmissions.
        *((name, np.int64) for name in ("useful_bytes", "parity_bytes", "resent_bytes")),
    ],
    align=True,
)


@network_step
def allocate(
    sender: Sender, headers: Headers, controllers: Controllers, allocations: Records, period_ns: int
) -> None:
    """Fills in the allocation of the next picture."""
    state = sender.state[0]
    steering = controllers.steerings[0]
    number = state.pictures_captured
    allocation = allocations[number]
    allocation.useful_bytes = state.wire_bytes - state.padding_bytes
    allocation.parity_bytes = state.parity_bytes
    allocation.resent_bytes = state.resent_bytes
    earlier = allocations[max(number - max(_MEASURED_NS // period_ns, 1), 0)]

    target = target_bitrate(steering)
    packet_rate = math.ceil(target / (8 * controllers.largest_packet))
    if number:
        # Slices that travel apart add packets which the rate alone does not tell of.
        last = headers.pictures[number - 1]
        extra_packets = max(min(last.segments, last.video_packets) - 1, 0)
        packet_rate += extra_packets * NS_PER_SECOND // period_ns
    payload = max(target - 8 * controllers.header_bytes * packet_rate, target / 2)
    video = payload * (1 - _repair_share(sender, allocation, earlier))

    allocation.is_dropped = False
    dropped = min(steering.targets.dropped_share, 1 - steering.facts.min_bitrate / video)
    if steering.targets.dropped_share > _LEAST_DROPPED_SHARE and dropped > 0:
        interval = max(int(1 / dropped), _SHORTEST_DROP_INTERVAL)
        allocation.is_dropped = number % interval == 0
        video -= video / interval
    allocation.target_bitrate = target
    allocation.video_bitrate = video
    allocation.height = steering.targets.height
    code = sender.coder.state[0]
    if steering.targets.parity_share >= 0:
        code.is_steered, code.steered_share = True, steering.targets.parity_share


@network_step
def _repair_share(sender: Sender, now: Records, earlier: Records) -> float:
    """Returns the share that parity and retransmissions are expected to go on taking.

    libwebrtc stops at a half. Here parity may be more than that, so half of what it leaves is kept.
    """
    useful = now.useful_bytes - earlier.useful_bytes
    if not useful:
        rules = sender.coder.rules
        return rules.parity / (rules.parity + rules.video)
    parity = (now.parity_bytes - earlier.parity_bytes) / useful
    resent = (now.resent_bytes - earlier.resent_bytes) / useful
    return float(min(parity + min(resent, (1 - parity) / 2), 0.99))
