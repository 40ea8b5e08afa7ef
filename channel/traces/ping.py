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

# Any line may have a time stamp before it.
_START = re.compile(r"\b(?:PING6?[ (]|Pinging ).*(?:bytes of data|data bytes|bytes\)).*")
# Replies go on with a ttl or a time. Time-outs and errors have a number too, but neither of those.
_NUMBERED = re.compile(r"eq(?<=[_ ][sr]eq)[= ]([0-9]{1,9})(\.? +(?:ident|ttl|hlim|time)=)?")
_TOTALS = re.compile(r"(\d{1,12}) packets transmitted, (\d{1,12}) (packets )?received(.*)")
_WINDOWS = re.compile(
    r"(?:Reply from (.*time[=<])?|Request timed out|General failure|"
    r"Destination \w+ unreachable|PING: transmit failed).*"
)
_REPLY = r"icmp_[sr]eq[= ]\d|bytes from .* seq=\d|Reply from .*time[=<]"
PING = re.compile(rf"{_START.pattern}|{_REPLY}|^Request timed out", re.M)


def read_ping(text: Text) -> Flags:
    """Returns a flag for each request, which is true if no reply came."""
    is_windows = bool(_WINDOWS.search(text.head)) and not _NUMBERED.search(text.head)
    numbers, replies, totals, tail = [NO_POSITIONS], bytearray(), [], ""
    for block in text.blocks_of_lines():
        lines = re.sub(r"(?m)^.*DUP!.*", "", block.text) if "DUP!" in block.text else block.text
        found = (_WINDOWS if is_windows else _NUMBERED).findall(lines)
        if not is_windows:
            numbers.append(np.fromiter(map(int, map(itemgetter(0), found)), np.int64))
        replies.extend(map(bool, found if is_windows else map(itemgetter(1), found)))
        check_count(text.name, len(replies), MAX_ROWS, "replies")
        totals += _TOTALS.findall(lines) if " transmitted" in lines else []
        if len(totals) > 1:
            raise TraceError(f"{text.name} holds several runs of ping: give each its own file.")
        tail = (tail + lines)[-10_000:]
    answered = np.frombuffer(replies, np.bool_)
    if not answered.any():
        all_lost = totals[0][1] == "0" if totals else len(answered)
        cause = "every request was lost" if all_lost else "run ping without -q and -f"
        raise TraceError(f"{text.name} is the output of ping, but lists no reply: {cause}.")
    if is_windows:
        return ~answered
    return _numbered_losses(text, np.concatenate(numbers), answered, totals, tail)


def _numbered_losses(
    text: Text, numbers: Integers, answered: Flags, totals: list[tuple[str, ...]], tail: str
) -> Flags:
    """Returns the losses: the gaps between replies, and those that the header and totals show."""
    numbers = unwrapped(numbers, 1 << 16 if numbers.max() < 1 << 16 else None)
    arrived = numbers[answered]
    arrived = arrived[np.r_[True, np.diff(arrived) != 0]]  # macOS does not mark every duplicate.
    lost = losses_between(text.name, Arrivals(arrived))
    first, last = int(numbers.min()), int(numbers.max())
    if header := _START.search(text.head):
        # Linux's iputils counts from 1. BSD and BusyBox count from 0, and have a colon here.
        first = min(first, 0 if "): " in header[0] or header[0].startswith("PING6") else 1)
    for sent, received, is_bsd, rest in totals:
        if int(received) != np.count_nonzero(~lost):
            raise TraceError(
                f"{text.name} lists replies to {np.count_nonzero(~lost):,} requests, but its "
                f"totals say {int(received):,}. Restore the missing lines, or delete the totals."
            )
        first = first if header else min(first, 0 if is_bsd else 1)
        listed, last = last, max(last, first + int(sent) - 1)
        duration = re.search(r"time (\d{1,12})ms", rest)
        if duration and (times := re.findall(r"time=(\d{1,9}(?:\.\d+)?)", tail)):
            # If ping was stopped, the requests of the last round trip had no time to return. A
            # redirected log has no ^C, but then about that many are missing at its end.
            flying = max(map(float, times[-5:])) * (int(sent) - 1) / max(int(duration[1]), 1)
            if "^C" in tail or 1 <= flying <= 2 * (last - arrived.max()):
                last = max(last - int(np.ceil(flying)), int(arrived.max()))
        elif "^C" in tail:
            last = listed
    check_count(text.name, last - first + 1, MAX_FLAGS, "requests")
    return np.pad(lost, (arrived.min() - first, last - arrived.max()), constant_values=True)
