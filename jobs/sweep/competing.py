"""Defines an item of `network.competing`: a flow that shares the bottleneck with the call."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from codec.base.duration import Duration, within
from codec.base.options import Options

_Time = Annotated[Duration, within("0ms", "1h")]


class CompetingFlow(Options):
    """One other sender. Its packets go through the call's queue, and meet the call's channel."""

    kind: Literal["tcp", "constant", "video"] = Field(
        description="TCP CUBIC, a fixed rate, or a call without pictures under the same congestion"
    )
    rate: Annotated[int, Field(ge=1000, le=10**9)] | None = Field(
        None, description="the bit rate of a constant flow"
    )
    start: _Time = Field(Duration(0), description="when it begins to send")
    stop: _Time | None = Field(None, description="when it ends; by default, with the call")
    delay: Annotated[Duration, within("0ms", "10s")] | None = Field(
        None, description="one way, and the same back; by default network.delay"
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.kind == "constant" and not self.rate:
            raise ValueError("network.competing: constant needs its rate, such as rate: 500k")
        if self.kind != "constant" and self.rate:
            raise ValueError(
                f"network.competing: {self.kind} finds its own rate. Only constant takes one"
            )
        if self.stop is not None and self.stop <= self.start:
            raise ValueError(
                f"network.competing has a flow whose stop, {self.stop}, is not after its start, "
                f"{self.start}"
            )
        return self
