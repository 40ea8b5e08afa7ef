"""Runs a TCP sender that always has more to send, under CUBIC (RFC 9438).

Each packet is acknowledged, and an ACK shows the loss of any earlier packet. A retransmission takes
the place of a new packet, so the two are not told apart. Windows count packets.
"""

import numpy as np

from channel.arrays import Records
from channel.jit import network_step
from channel.network.rules import NEVER, NS_PER_SECOND
from channel.network.transmissions import ARRIVES, QUEUED

_C = 0.4
_BETA = 0.7
_ALPHA = 3 * (1 - _BETA) / (1 + _BETA)
_LARGEST_GROWTH = 1.5
# These are from RFC 6928 and RFC 6298.
_FIRST_WINDOW = 10
_LEAST_TIMEOUT_NS = NS_PER_SECOND
_MOST_DOUBLINGS = 6

TCP = np.dtype(
    [
        ("in_flight", np.int64),
        # It has looked at the transmissions before this one. The next ACK will show that so many of
        # them were lost, and whether any of those was sent since the window was last lowered.
        *((name, np.int64) for name in ("looked_end", "unnoticed_losses", "has_new_loss")),
        # When it last lowered its window, and when that began to grow again or `NEVER`.
        *((name, np.int64) for name in ("reduced_ns", "epoch_ns")),
        *((name, np.int64) for name in ("round_trip_ns", "timer_started_ns", "timeouts")),
        # The RFC's cwnd, ssthresh, cwnd_prior, W_max and W_est, and its K in seconds.
        *((name, np.float64) for name in ("window", "threshold", "prior_window", "max_window")),
        *((name, np.float64) for name in ("reno_window", "plateau_seconds")),
    ]
)


@network_step
def ack_ns(copy: Records) -> int:
    """Returns when the ACK of a packet that arrives gets back. That way has no queue."""
    return int(2 * copy.arrival_ns - copy.left_ns)


@network_step
def note_sent(tcp: Records, now_ns: int) -> None:
    if not tcp.in_flight:
        tcp.timer_started_ns = now_ns
    tcp.in_flight += 1


@network_step
def take_acks(tcp: Records, flow: int, now_ns: int, sent: Records) -> int:
    """Acts on the ACKs that have come. Returns now if it may send, or else when to look again."""
    if not tcp.window:
        tcp.window, tcp.threshold, tcp.reduced_ns = _FIRST_WINDOW, np.inf, -NEVER
    next_ack_ns = NEVER
    while tcp.looked_end < len(sent):
        copy = sent[tcp.looked_end]
        if copy.flow == flow:
            if copy.fate == QUEUED:
                break
            if copy.fate != ARRIVES:
                tcp.unnoticed_losses += 1
                tcp.has_new_loss |= copy.sent_ns >= tcp.reduced_ns
            elif ack_ns(copy) > now_ns:
                next_ack_ns = ack_ns(copy)
                break
            else:
                _take_ack(tcp, now_ns, copy.sent_ns)
        tcp.looked_end += 1
    timeout_ns = max(_LEAST_TIMEOUT_NS, 2 * tcp.round_trip_ns) << min(tcp.timeouts, _MOST_DOUBLINGS)
    if tcp.in_flight and now_ns >= tcp.timer_started_ns + timeout_ns:
        _time_out(tcp, now_ns, len(sent))
    if tcp.in_flight + 1 <= tcp.window:
        return now_ns
    return int(min(next_ack_ns, tcp.timer_started_ns + timeout_ns))


@network_step
def _take_ack(tcp: Records, now_ns: int, sent_ns: int) -> None:
    sample_ns = now_ns - sent_ns
    tcp.round_trip_ns += (sample_ns - tcp.round_trip_ns) // (8 if tcp.round_trip_ns else 1)
    tcp.in_flight -= 1 + tcp.unnoticed_losses
    tcp.unnoticed_losses = tcp.timeouts = 0
    tcp.timer_started_ns = now_ns
    if tcp.has_new_loss:
        _reduce(tcp, now_ns)
    elif tcp.window < tcp.threshold:
        tcp.window += 1
    elif sent_ns >= tcp.reduced_ns:
        _grow(tcp, now_ns)


@network_step
def _reduce(tcp: Records, now_ns: int) -> None:
    """Lowers the window, and gives up some more if the last peak was higher (4.6 and 4.7)."""
    tcp.max_window = tcp.window * ((1 + _BETA) / 2 if tcp.window < tcp.max_window else 1)
    tcp.prior_window = tcp.window
    tcp.window = tcp.threshold = max(tcp.window * _BETA, 2)
    tcp.reduced_ns, tcp.epoch_ns, tcp.has_new_loss = now_ns, NEVER, False


@network_step
def _time_out(tcp: Records, now_ns: int, sent_count: int) -> None:
    """Gives up all that is in flight, and starts slowly from one packet (4.8)."""
    if not tcp.timeouts:
        _reduce(tcp, now_ns)
    tcp.timeouts += 1
    tcp.window, tcp.max_window = 1, 0
    tcp.in_flight = tcp.unnoticed_losses = tcp.has_new_loss = 0
    tcp.looked_end = sent_count


@network_step
def _grow(tcp: Records, now_ns: int) -> None:
    """Follows the cubic curve, or Reno's straight line where that is higher (4.2 to 4.5)."""
    if tcp.epoch_ns == NEVER:
        tcp.epoch_ns = now_ns
        tcp.reno_window = tcp.window
        tcp.max_window = max(tcp.max_window, tcp.window)
        tcp.plateau_seconds = ((tcp.max_window - tcp.window) / _C) ** (1 / 3)
    tcp.reno_window += (_ALPHA if tcp.reno_window < tcp.prior_window else 1) / tcp.window
    if _cubic_window(tcp, now_ns) < tcp.reno_window:
        tcp.window = max(tcp.window, tcp.reno_window)
    else:
        aim = min(_cubic_window(tcp, now_ns + tcp.round_trip_ns), _LARGEST_GROWTH * tcp.window)
        tcp.window += max(aim - tcp.window, 0) / tcp.window


@network_step
def _cubic_window(tcp: Records, time_ns: int) -> float:
    seconds = (time_ns - tcp.epoch_ns) / NS_PER_SECOND
    return float(_C * (seconds - tcp.plateau_seconds) ** 3 + tcp.max_window)
