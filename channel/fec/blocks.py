"""Defines what `xor` and `erasure` share: they follow each block of packets with its parity."""

import math
from fractions import Fraction
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from channel.features import Needs
from channel.fec.adaptive import parity_needed
from channel.fec.base import PacketCode, check_code_size, exact_share
from channel.fec.coder import CLOSED, PICTURE_ENDED, Coder, CodeRules, add_parity, open_pictures
from channel.jit import network_step, network_subroutine
from channel.method import NEEDS_A_NETWORK

_USUAL_RESIDUAL = 0.001


@network_step
def _step(coder: Coder, event: int) -> None:
    state, rules = coder.state[0], coder.rules
    count = state.sources - state.oldest
    if not count:
        return
    if rules.pictures:
        if event == CLOSED or (event == PICTURE_ENDED and open_pictures(coder) >= rules.pictures):
            _end_pictures(coder)
    elif event == CLOSED or count == rules.packets:
        _end_block(coder, count, -(-count * rules.parity // rules.video))
    elif event == PICTURE_ENDED and open_pictures(coder) >= rules.usual_pictures:
        # The fraction of a packet that is left goes to the next such block, so this costs nothing.
        earned = state.credit + count * rules.parity
        if earned >= rules.video:
            state.credit = earned % rules.video
            _end_block(coder, count, earned // rules.video)


@network_step
def _end_pictures(coder: Coder) -> None:
    """Cuts the open pictures into as few blocks as the code allows, of about equal size."""
    state, rules = coder.state[0], coder.rules
    for blocks in range(-(-(state.sources - state.oldest) // rules.packets), 0, -1):
        count = -(-(state.sources - state.oldest) // blocks)
        parity = -(-count * rules.parity // rules.video)
        if rules.residual:
            parity = parity_needed(coder, count)
        parity = max(parity, rules.min_parity)
        _end_block(coder, count, parity if rules.is_ideal else min(parity, count))


@network_subroutine
def _end_block(coder: Coder, count: int, parity: int) -> None:
    """Deals the oldest so many open sources out to groups in turn, and then so much parity."""
    state = coder.state[0]
    groups = min(parity, coder.rules.depth, count) if coder.rules.is_ideal else parity
    for index in range(parity):
        add_parity(coder, state.oldest + index % groups, state.oldest + count, groups)
    state.oldest += count


class BlockCode(PacketCode):
    """A block is k packets, with n − k of parity; or some pictures, with an `overhead`.

    Video is never held back. To interleave, a block of `depth` times k packets is dealt out to
    `depth` groups in turn, and is followed by the parity of them all, likewise in turn. A block
    that ends early gets parity in proportion, rounded up.
    """

    n: int | None
    k: int | None
    overhead: Annotated[float, Field(ge=0, le=1)] | Literal["adaptive"] | None = Field(
        None,
        description="in place of n and k: parity as a share of each picture's packets, rounded "
        "up; or adaptive, from the reported loss",
    )
    min_parity: int = Field(0, ge=0, le=48, description="with an overhead, the least for a picture")
    pictures: int = Field(1, ge=1, le=1000, description="with an overhead, those that share parity")
    residual: Annotated[float, Field(gt=0, lt=1)] = Field(
        _USUAL_RESIDUAL, description="the share of packets that an adaptive overhead may leave lost"
    )
    step = _step
    # The most packets in a block: of video, and in all.
    most_video: ClassVar[int]
    most_packets: ClassVar[int]

    @model_validator(mode="after")
    def _check_size(self) -> Self:
        part = f"transport.fec: {self.kind}"
        if not self.has_groups and (self.n or self.k):
            raise ValueError(f"{part} takes n and k, or else an overhead. Set the others to null")
        if self.has_groups and not (self.n and self.k):
            raise ValueError(
                f"{part} needs n and k, such as 12 and 10, or an overhead, such as 20%"
            )
        if self.n and self.k:
            check_code_size(self.n, self.k)
        if self.has_groups and (self.min_parity or self.pictures > 1):
            key = "min_parity" if self.min_parity else "pictures"
            raise ValueError(f"transport.fec.{key} acts only with an overhead")
        if self.residual != _USUAL_RESIDUAL and not self.is_adaptive:
            raise ValueError("transport.fec.residual acts only with overhead: adaptive")
        return self

    def conditional_needs(self) -> dict[str, Needs]:
        return {"transport.fec.overhead: adaptive": NEEDS_A_NETWORK} if self.is_adaptive else {}

    @property
    def is_adaptive(self) -> bool:
        return self.overhead == "adaptive"

    @property
    def has_groups(self) -> bool:
        return self.overhead is None

    @property
    def ends_with_picture(self) -> bool:
        return not self.has_groups and self.pictures == 1

    @property
    def share(self) -> Fraction:
        if self.n and self.k:
            return Fraction(self.n - self.k, self.k)
        return exact_share(self.overhead) if isinstance(self.overhead, float) else Fraction(0)

    def rules(self, depth: int) -> CodeRules:
        if self.n and self.k:
            most_parity = max(math.ceil(self.share), 1)
            rules = CodeRules(self.k, self.n - self.k, self.k * depth, depth)
            return rules._replace(most_parity=most_parity, most_unknowns=self.k)
        # Adaptive parity goes up to a packet for each of video.
        largest = self.most_packets // (2 if self.is_adaptive else 1 + self.share)
        packets = min(largest, self.most_video, self.most_packets - self.min_parity)
        return CodeRules(
            *self.share.as_integer_ratio()[::-1],
            packets,
            pictures=self.pictures,
            min_parity=self.min_parity,
            residual=self.residual if self.is_adaptive else 0.0,
            most_parity=max(self.min_parity, 1),
            most_unknowns=packets,
        )
