"""Reads EvalVid's sender and receiver dumps, which have a line and an id for each packet."""

import re

import numpy as np

from channel.arrays import NO_POSITIONS
from channel.errors import TraceError
from channel.traces.contents import Arrivals
from channel.traces.limits import MAX_ROWS, check_count
from channel.traces.text import COMMENT, Text

# The simulators write "0.04 id 5 udp 1000". On a real network the dump is that of `tcpdump -v`.
_SIMULATED = re.compile(r"id(?<=[0-9\s]id)[ \t]+([0-9]{1,15})[ \t]+udp[ \t]+[0-9]")
_TCPDUMP = re.compile(r" IP \(tos [^\n]{0,40} id (\d{1,5}), offset 0,[^\n]{0,40}proto:? (?:UDP|17)")


def is_evalvid(text: Text) -> bool:
    """Returns whether the first lines look like an EvalVid dump."""
    return bool(_SIMULATED.search(text.head) or _TCPDUMP.search(text.head))


def read_evalvid(text: Text) -> Arrivals:
    """Returns the ids of the packets in a dump."""
    check_count(text.name, text.count("\n"), MAX_ROWS, "lines")
    is_simulated = bool(_SIMULATED.search(text.head))
    pieces = [NO_POSITIONS]
    count = 0
    for block in text.blocks_of_lines():
        lines = COMMENT.sub("", block.text)
        ids = (_SIMULATED if is_simulated else _TCPDUMP).findall(lines)
        if is_simulated and len(ids) != lines.count("\n"):
            _check_lines(text.name, lines, block.first_line)
        pieces.append(np.fromiter(map(int, ids), np.int64))
        count += len(ids)
        check_count(text.name, count, MAX_ROWS, "packets")
    notice = (
        "is taken as a receiver's dump. Losses at its start and end show only if channel.sent "
        "names the sender's."
    )
    modulus = None if is_simulated else 1 << 16
    return Arrivals(np.concatenate(pieces), modulus, notice, needs_sent=not is_simulated)


def _check_lines(name: str, lines: str, first_line: int) -> None:
    """Refuses any line that is not EvalVid's, because skipping it would count as a loss."""
    for number, line in enumerate(lines.split("\n"), first_line):
        if line.strip() and not _SIMULATED.search(line):
            raise TraceError(
                f"{name}, line {number}: EvalVid's lines are like 0.04 id 5 udp 1000, and this is "
                "not. Start any other line with #."
            )
