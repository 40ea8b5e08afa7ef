"""Defines a streaming code, which restores a burst over several pictures within a fixed delay."""

from fractions import Fraction
from typing import ClassVar, Literal

from pydantic import Field

from channel.fec.base import Overhead, PacketCode, exact_share
from channel.fec.coder import (
    CLOSED,
    SOURCE_ADDED,
    Coder,
    CodeRules,
    add_parity,
    cover_too,
    open_pictures,
)
from channel.jit import network_step

# The decoder makes no use of a parity packet that lacks more.
_MOST_UNKNOWNS = 1000


@network_step
def _step(coder: Coder, event: int) -> None:
    state, rules, sources = coder.state[0], coder.rules, coder.covers.sources
    while event != SOURCE_ADDED and state.oldest < state.sources:
        is_due = open_pictures(coder) > rules.pictures
        if not (is_due or event == CLOSED):
            return
        first, end = state.oldest, state.sources
        oldest_end, newest = first, end
        while oldest_end < end and sources[oldest_end].picture == sources[first].picture:
            oldest_end += 1
        while is_due and sources[newest - 1].picture == state.picture:
            newest -= 1
        state.credit += (oldest_end - first) * rules.parity
        is_last = event == CLOSED and oldest_end == end
        # A small picture borrows from the next ones, as its U would otherwise go uncovered.
        count = max(-(-state.credit // rules.video) if is_last else state.credit // rules.video, 1)
        state.credit = max(state.credit - count * rules.video, -rules.video)
        for _ in range(count):
            # The sources are V and U in turn, from the last closing on.
            add_parity(coder, first + (first - state.closed) % 2, end, 2)
            cover_too(coder, state.closed + (first - state.closed | 1), oldest_end, 2)
            cover_too(coder, state.closed + (newest - state.closed | 1), end, 2)
        state.oldest = oldest_end
    if event == CLOSED:
        state.credit, state.closed = 0, state.sources


class Streaming(PacketCode):
    """Covers half of each picture in the parity of all the next `pictures`, and half in the last.

    Tambur's code (Rudow and others 2023), with packets for its stripes. They are V and U in turn.
    The parity of picture i covers V from i − `pictures` to i, and U of those two alone. So after a
    burst the V are restored first, and each U just at its deadline. The amount follows the older.
    """

    kind: Literal["streaming"] = "streaming"
    pictures: int = Field(3, ge=1, le=30, description="the delay within which it restores a loss")
    overhead: Overhead = Field(description="parity as a share of the video packets")
    is_ideal: ClassVar[bool] = True
    step = _step

    @property
    def parity_header_bytes(self) -> int:
        return 2

    @property
    def share(self) -> Fraction:
        return exact_share(self.overhead)

    def rules(self, depth: int) -> CodeRules:
        return super().rules(depth)._replace(pictures=self.pictures, most_unknowns=_MOST_UNKNOWNS)
