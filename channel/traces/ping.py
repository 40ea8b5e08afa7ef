"""Reads the output of `ping`, as Linux, macOS, BusyBox and Windows write it."""

import re
from operator import itemgetter

import numpy as np

from channel.arrays import NO_POSITIONS, Flags, Integers
from channel.errors import TraceError
from channel.traces.contents import Arrivals
from channel.traces.limits import MAX_FLAGS, MAX_ROWS, check_count
from channel.traces.sequence import losses_between, unwrapped
from channel.traces.text import Text

_MODULUS = 1 << 16
_START = re.compile(r"^(?:PING6?[ (]|Pinging ).*", re.M)
# Replies go on with a ttl or a time. Time-outs and errors have a number too, but neither of those.
_NUMBERED = re.compile(r"eq(?<=[_ ][sr]eq)[= ]([0-9]{1,9})(\.? +(?:ttl|hlim|time)=)?")
_TOTALS = re.compile(r"(\d{1,12}) packets transmitted, (\d{1,12}) (packets )?received")
_WINDOWS_LINE = re.compile(
    r"^(?:(Reply from .*time[=<])|Reply from|Request timed out|General failure|"
    r"Destination \w+ unreachable|PING: transmit failed)",
    re.M,
)


def is_ping(text: Text) -> bool:
    """Returns whether the first lines look like the output of ping."""
    has_replies = re.search(r"icmp_[sr]eq[= ]\d|bytes from .* seq=\d", text.head)
    return bool(has_replies or _START.search(text.head) or _WINDOWS_LINE.search(text.head))


def read_ping(text: Text) -> Flags:
    """Returns a flag for each request, which is true if no reply came."""
    check_count(text.name, text.count("\n"), MAX_ROWS, "lines")
    is_windows = bool(_WINDOWS_LINE.search(text.head)) and not _NUMBERED.search(text.head)
    numbers = [NO_POSITIONS]
    replies = [np.empty(0, np.bool_)]
    totals = []
    count = 0
    for block in text.blocks_of_lines():
        if is_windows:
            replies.append(np.array([*map(bool, _WINDOWS_LINE.findall(block.text))], np.bool_))
        else:
            found = _NUMBERED.findall(block.text)
            numbers.append(np.fromiter(map(int, map(itemgetter(0), found)), np.int64))
            replies.append(np.fromiter(map(bool, map(itemgetter(1), found)), np.bool_))
            totals += _TOTALS.findall(block.text) if " transmitted" in block.text else []
        count += len(replies[-1])
        check_count(text.name, count, MAX_ROWS, "replies")
        if len(totals) > 1:
            raise TraceError(
                f"{text.name} holds several runs of ping: give each a file of its own."
            )
    answered = np.concatenate(replies)
    if not answered.any():
        raise TraceError(
            f"{text.name} is the output of ping, but lists no reply. Run ping without -q and -f."
        )
    if is_windows:
        return ~answered
    return _numbered_losses(text, np.concatenate(numbers), answered, totals[0] if totals else None)


def _numbered_losses(
    text: Text, numbers: Integers, answered: Flags, totals: tuple[str, str, str] | None
) -> Flags:
    """Returns the losses: the gaps between replies, and those that the header and totals show."""
    numbers = unwrapped(numbers, _MODULUS if numbers.max() < _MODULUS else None)
    arrived = numbers[answered]
    lost = losses_between(text.name, Arrivals(arrived))
    first, last = int(numbers.min()), int(numbers.max())
    if header := _START.search(text.head):
        # Linux's iputils counts from 1. BSD and BusyBox count from 0, and have a colon here.
        counts_from_zero = "): " in header[0] or header[0].startswith("PING6")
        first = min(first, 0 if counts_from_zero else 1)
    if totals:
        sent = int(totals[0])
        received = int(totals[1])
        if received != np.count_nonzero(~lost):
            raise TraceError(
                f"{text.name} lists replies to {np.count_nonzero(~lost):,} requests, but its "
                f"totals say {received:,}. Restore the missing lines, or delete the totals."
            )
        first = first if header else min(first, 0 if totals[2] else 1)
        last = max(last, first + sent - 1)
    check_count(text.name, last - first + 1, MAX_FLAGS, "requests")
    return np.pad(lost, (arrived.min() - first, last - arrived.max()), constant_values=True)
