"""Defines FEC over a window that slides along the stream."""

import math
from fractions import Fraction
from typing import ClassVar, Literal, Self

from pydantic import Field, model_validator

from channel.fec.base import Overhead, PacketCode, exact_share
from channel.fec.coder import CLOSED, SOURCE_ADDED, Coder, CodeRules, add_parity
from channel.jit import network_step


@network_step
def _step(coder: Coder, event: int) -> None:
    state, rules = coder.state[0], coder.rules
    if event == SOURCE_ADDED:
        state.credit += rules.parity
    if state.credit >= rules.video or (event == CLOSED and state.credit):
        add_parity(coder, state.oldest, state.sources, 1)
        state.credit -= rules.video
        next_end = state.sources - (state.credit - rules.video) // rules.parity
        state.oldest = max(state.oldest, next_end - rules.packets)
    if event == CLOSED:
        state.oldest, state.credit = state.sources, 0


class Sliding(PacketCode):
    """Sends parity at even intervals, each a random combination of the last `window` packets.

    RFC 8681, with every coefficient set. A single loss is restored by the next parity packet, and a
    burst once as many have come. Every packet has 4 more bytes, and a parity packet 7 on top.
    """

    kind: Literal["sliding"] = "sliding"
    window: int = Field(ge=1, le=255, description="the packets that each parity packet covers")
    overhead: Overhead = Field(description="parity as a share of the video packets")
    is_ideal: ClassVar[bool] = True
    step = _step

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.window < (gap := math.ceil(1 / self.share)):
            raise ValueError(
                f"transport.fec: sliding sends parity after every {gap} packets at this overhead, "
                f"so a window of {self.window} would leave some uncovered"
            )
        return self

    @property
    def parity_header_bytes(self) -> int:
        return 7

    @property
    def packet_header_bytes(self) -> int:
        return 4

    @property
    def share(self) -> Fraction:
        return exact_share(self.overhead)

    def rules(self, depth: int) -> CodeRules:
        return super().rules(depth)._replace(packets=self.window, most_unknowns=2 * self.window)
