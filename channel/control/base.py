"""Defines the `congestion` section of a sweep."""

from typing import ClassVar, Literal, Self

from pydantic import Field, model_validator

from channel.control.protocol import Algorithm
from channel.features import ADAPTIVE_ENCODER, Needs
from channel.method import NEEDS_A_NETWORK, Method

_LOWEST_BITRATE = 10_000
_HIGHEST_BITRATE = 200_000_000


class Congestion(Method):
    """The base class of every value of the sweep's `congestion` key."""


class NoControl(Congestion):
    """Sends at the encoder's own rate, whatever the network does."""

    kind: Literal["none"] = "none"


class Controller(Congestion):
    """Sets the sender's rate from the receiver's reports, in place of a bit rate or a quantiser."""

    start: int = Field(
        300_000, ge=_LOWEST_BITRATE, le=_HIGHEST_BITRATE, description="the first target on the wire"
    )
    min: int = Field(30_000, ge=_LOWEST_BITRATE, le=_HIGHEST_BITRATE, description="the lowest")
    max: int = Field(2_500_000, ge=_LOWEST_BITRATE, le=_HIGHEST_BITRATE, description="the highest")
    degrade: Literal["resolution", "none"] = Field(
        "resolution", description="what gives way at low rates, besides quality"
    )

    algorithm: ClassVar[Algorithm]
    needs: ClassVar[Needs] = {
        ADAPTIVE_ENCODER: "{part} needs {offered_by}, not {obstacle}",
        **NEEDS_A_NETWORK,
    }

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.min > self.max:
            raise ValueError(f"congestion.min, {self.min}, is above congestion.max, {self.max}")
        if "start" in self.model_fields_set and self.start != self.first_bitrate:
            raise ValueError(
                f"congestion.start, {self.start}, is not between congestion.min and "
                f"congestion.max, {self.min} and {self.max}"
            )
        return self

    @property
    def first_bitrate(self) -> int:
        """The first target. The default `start` gives way to the limits."""
        return min(max(self.start, self.min), self.max)
