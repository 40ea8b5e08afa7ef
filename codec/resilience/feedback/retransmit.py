"""Implements retransmission of lost segments (ARQ), which is what NACK does in WebRTC."""

from typing import Literal, Self

from pydantic import Field, model_validator

from codec.model.encoder import NO_CONTROL, Encoder, PictureControl
from codec.resilience.feedback.base import LONGEST_DELAY, ReportingFeedback
from codec.resilience.feedback.receiver_model import ReceiverModel


class Retransmit(ReportingFeedback):
    """Retransmits each missing segment, for as long as it can arrive before its picture is shown.

    Côté 1999, 3.3.1. Retransmissions go through the same lossy channel, and count against the
    target bit rate if there is one. Over a network it is packets that are sent again, on top of the
    bit rate, and the receiver asks once a round trip.
    """

    kind: Literal["retransmit"] = "retransmit"
    deadline: int | None = Field(
        None,
        ge=1,
        le=10 * LONGEST_DELAY,
        description="the play-out delay in pictures; by default, `delay`",
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.playout_delay < self.delay:
            raise ValueError(
                f"nothing sent again can meet feedback.deadline {self.deadline} "
                f"with feedback.delay {self.delay}"
            )
        return self

    @property
    def playout_delay(self) -> int:
        return self.deadline or self.delay

    def control(self, receiver_model: ReceiverModel, encoder: Encoder) -> PictureControl:
        return NO_CONTROL
