"""Defines the one model of packet FEC: each parity packet covers a set of source packets.

The packets that a code protects are its sources, numbered from 0. A code is one compiled step,
which is told of each event in turn, and may answer with parity. That is sent at once.
"""

from typing import NamedTuple

import numpy as np

from channel.arrays import Records, grown
from channel.jit import network_step
from channel.network.rules import UNLIMITED

# These are the events: a source has been added; a picture has ended; or all that is open must be
# closed now, after which no parity covers any earlier source.
SOURCE_ADDED, PICTURE_ENDED, CLOSED = range(3)

# A code over GF(256) has so many packets in a block at most.
LONGEST_BLOCK = 255
# No parity packet of the codes here has more.
_RANGES_PER_PARITY = 3

SOURCE = np.dtype([(name, np.int32) for name in ("packet", "picture", "wire_bytes")])
RANGE = np.dtype([(name, np.int32) for name in ("first", "end", "step")])
PARITY = np.dtype(
    [
        ("wire_bytes", np.int32),
        # It covers the sources of these ranges.
        ("first_range", np.int32),
        ("end_range", np.int32),
        # It is sent after so many sources. Neither it nor any later one covers one before `oldest`.
        ("after", np.int32),
        ("oldest", np.int32),
    ]
)
_STATE = np.dtype(
    [
        *((name, np.int64) for name in ("sources", "parities", "ranges")),
        # The oldest source that may still be covered, and the picture that is being sent.
        ("oldest", np.int64),
        ("picture", np.int64),
        # How many sources there were when it was last closed.
        ("closed", np.int64),
        # The parity that is owed, in parts of which `video` make a packet.
        ("credit", np.int64),
        # What the reports have told, for `adaptive.py`: fading counts of packets, of losses and of
        # losses that followed a loss; and how often a lost packet could be resent in time.
        *((name, np.float64) for name in ("reported", "lost", "lost_again")),
        *((name, np.int64) for name in ("was_lost", "retries")),
        # Whether a congestion controller has set the parity for each source, in place of that rule.
        ("is_steered", np.int64),
        ("steered_share", np.float64),
        ("chances", np.float64, (2, LONGEST_BLOCK + 1)),
    ]
)


class CodeRules(NamedTuple):
    """A code's options, as its step reads them. Each code uses those that it needs."""

    # There are so many parity packets for so many video packets.
    video: int = 1
    parity: int = 0
    # The sources of a block, a matrix or a window, and the groups that they are dealt out to.
    packets: int = 0
    depth: int = 1
    pictures: int = 0
    min_parity: int = 0
    covers_rows: bool = False
    # The share of packets that adaptive parity may leave lost, or 0 if the parity is fixed.
    residual: float = 0.0
    # A block also ends once it spans so many pictures and has earned a parity packet.
    usual_pictures: int = UNLIMITED
    # The rest hold for every code. Parity is a random combination of what it covers, or its XOR.
    is_ideal: bool = False
    # A parity packet is so much longer than the longest that it covers.
    header_bytes: int = 0
    # No source brings more parity packets than this, or shares an equation with more unknowns.
    most_parity: int = 1
    most_unknowns: int = 0
    # Which step it is, or -1 without a packet code.
    step: int = -1


class Covers(NamedTuple):
    """What the parity packets say in their headers. The sender writes it, and both ends read."""

    sources: Records
    parities: Records
    ranges: Records

    def with_room(self, packets: int) -> "Covers":
        return Covers(
            grown(self.sources, packets),
            grown(self.parities, max(packets, len(self.parities))),
            grown(self.ranges, max(_RANGES_PER_PARITY * packets, len(self.ranges))),
        )


class Coder(NamedTuple):
    """A code at work on one stream."""

    rules: CodeRules
    state: Records
    covers: Covers


def new_coder(rules: CodeRules, packets: int) -> Coder:
    """Returns a coder with room for so many packets, parity included."""
    ranges = np.empty(_RANGES_PER_PARITY * packets, RANGE)
    covers = Covers(np.empty(packets, SOURCE), np.empty(packets, PARITY), ranges)
    return Coder(rules, np.zeros(1, _STATE), covers)


@network_step
def add_source(coder: Coder, packet: int, wire_bytes: int) -> None:
    """Adds a packet of the present picture."""
    state = coder.state[0]
    source = coder.covers.sources[state.sources]
    source.packet, source.picture, source.wire_bytes = packet, state.picture, wire_bytes
    state.sources += 1


@network_step
def add_parity(coder: Coder, first: int, end: int, step: int) -> None:
    """Adds a parity packet that covers this range of sources."""
    state = coder.state[0]
    parity = coder.covers.parities[state.parities]
    state.parities += 1
    parity.wire_bytes, parity.first_range = 0, state.ranges
    parity.after, parity.oldest = state.sources, state.oldest
    cover_too(coder, first, end, step)


@network_step
def cover_too(coder: Coder, first: int, end: int, step: int) -> None:
    """Lets the newest parity packet cover a further range, which overlaps none that it has."""
    state = coder.state[0]
    sources, parities, ranges = coder.covers
    parity, covered = parities[state.parities - 1], ranges[state.ranges]
    covered.first, covered.end, covered.step = first, end, step
    state.ranges += 1
    parity.end_range = state.ranges
    for source in range(first, end, step):
        wire_bytes = sources[source].wire_bytes + coder.rules.header_bytes
        parity.wire_bytes = max(parity.wire_bytes, wire_bytes)


@network_step
def open_pictures(coder: Coder) -> int:
    """Returns how many pictures the open sources span, up to the present one. Some are open."""
    state = coder.state[0]
    return int(state.picture + 1 - coder.covers.sources[state.oldest].picture)
