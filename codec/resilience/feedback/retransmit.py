from typing import Literal, Self

from pydantic import Field, model_validator

from codec.h263.encoder.encoder import NO_ORDERS, Encoder, Orders
from codec.resilience.feedback.base import LONGEST_DELAY, Reporting
from codec.resilience.feedback.knowledge import Knowledge


class Retransmit(Reporting):
    """Sends each missing segment again, as often as it can arrive before its picture is shown.

    Côté 1999, 3.3.1. What is sent again meets the channel, and comes out of any fixed rate.
    """

    kind: Literal["retransmit"] = "retransmit"
    deadline: int | None = Field(
        None, ge=1, le=10 * LONGEST_DELAY, description="the pictures to wait; by default, `delay`"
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

    def orders(self, known: Knowledge, encoder: Encoder) -> Orders:
        return NO_ORDERS
