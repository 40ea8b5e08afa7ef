"""Tells the logs of measuring tools apart, and reads those of irtt and EvalVid."""

import re

import numpy as np

from channel.arrays import NO_POSITIONS
from channel.errors import TraceError
from channel.traces.contents import Arrivals, Losses
from channel.traces.limits import MAX_ROWS, check_count
from channel.traces.ping import PING, read_ping
from channel.traces.text import Text

_IRTT = re.compile(r'"irtt":\s*"|"round_trips":\s*\[\s*\{[^\]]{0,2000}"seqno"')
_IRTT_LOST = re.compile(r'"lost":\s*"(?:false|(t)rue)')
# The simulators write "0.04 id 5 udp 1000". On a real network the dump is that of `tcpdump -v`.
_SIMULATED = re.compile(r"id(?<=[0-9\s]id)[ \t]+([0-9]{1,15})[ \t]+udp[ \t]+[0-9]")
_TCPDUMP = re.compile(r" IP \(tos [^\n]{0,40} id (\d{1,5}), offset 0,[^\n]{0,40}proto:? (?:UDP|17)")


def read_log(text: Text) -> Arrivals | Losses | None:
    """Returns what a log says of its packets, or None if the text is no such log."""
    if _IRTT.search(text.head):
        return _read_irtt(text)
    is_ping = PING.search(text.head)
    if not (is_ping or _SIMULATED.search(text.head) or _TCPDUMP.search(text.head)):
        return None
    check_count(text.name, text.count("\n"), MAX_ROWS, "lines")
    return Losses(read_ping(text), of_packets=True) if is_ping else _read_evalvid(text)


def _read_irtt(text: Text) -> Losses:
    """Scans irtt's JSON for each round trip's verdict. Parsed whole, it would take gigabytes."""
    lost = bytearray()
    for block in text.blocks_of_lines():
        lost.extend(map(bool, _IRTT_LOST.findall(block.text)))
        check_count(text.name, len(lost), MAX_ROWS, "round trips")
    sent = re.search(r'"packets_sent":\s*(\d{1,12})', text.head)
    if not lost or (sent and int(sent[1]) != len(lost)):
        raise TraceError(
            f"{text.name} is irtt's JSON, but lists {len(lost):,} round trips of "
            f"{sent[1] if sent else 'those'} sent. Restore the rest, or delete packets_sent."
        )
    return Losses(np.frombuffer(lost, np.bool_), of_packets=True)


def _read_evalvid(text: Text) -> Arrivals:
    """Returns the packets' ids in a sender's or a receiver's dump."""
    is_simulated = bool(_SIMULATED.search(text.head))
    pieces = [NO_POSITIONS]
    for lines, first_line in text.bare_blocks():
        ids = (_SIMULATED if is_simulated else _TCPDUMP).findall(lines)
        # A line that was skipped would count as a loss.
        if is_simulated and len(ids) != lines.count("\n"):
            for number, line in enumerate(lines.split("\n"), first_line):
                if line.strip() and not _SIMULATED.search(line):
                    raise TraceError(
                        f"{text.name}, line {number}: EvalVid's lines are like 0.04 id 5 udp 1000, "
                        "and this is not. Start any other line with #."
                    )
        pieces.append(np.fromiter(map(int, ids), np.int64))
        check_count(text.name, sum(map(len, pieces)), MAX_ROWS, "packets")
    notice = (
        "is taken as a receiver's dump. Losses at its start and end show only if channel.sent "
        "names the sender's."
    )
    modulus = None if is_simulated else 1 << 16
    return Arrivals(np.concatenate(pieces), modulus, notice, needs_sent=not is_simulated)
