"""Forgets sent packets as libwebrtc's history does, after which they cannot be resent."""

from channel.endpoints.sender.state import Sender
from channel.jit import network_step
from channel.network.rules import NEVER

# A packet is kept for at least so many round trips from when it was last sent.
_LEAST_ROUND_TRIPS = 3
# It is kept so many times as long as it must be, while fewer packets than this are kept.
_SPARE_TIME_FACTOR = 3
_USUAL_PACKETS = 600
_MOST_PACKETS = 9600


@network_step
def forget_old_packets(sender: Sender, now_ns: int) -> None:
    """Forgets the oldest packets in turn, so that one which stays keeps all the later ones too."""
    state = sender.state[0]
    history_ns = sender.repair.retransmission.history_ns
    if history_ns == NEVER:
        return
    least_ns = max(history_ns, _LEAST_ROUND_TRIPS * state.round_trip_ns)
    while state.oldest_kept < state.packets_sent:
        oldest = sender.history[state.oldest_kept]
        count = state.packets_sent - state.oldest_kept
        kept_ns = least_ns if count >= _USUAL_PACKETS else _SPARE_TIME_FACTOR * least_ns
        is_kept = oldest.waits_for_resending or now_ns - oldest.sent_ns < kept_ns
        if is_kept and count < _MOST_PACKETS:
            return
        state.oldest_kept += 1
