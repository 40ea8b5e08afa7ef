"""Describes what a loss-aware encoder assumes about the channel and the receiver."""

from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, model_validator

from codec.base.options import Options
from codec.resilience.concealment import CONCEALMENTS
from codec.resilience.concealment.base import Concealment
from codec.resilience.concealment.median import Median


class ChannelAssumptions(Options):
    """The loss model and the concealment that an encoder's decisions are optimised for."""

    # The probability that a segment is lost, whatever its length.
    loss: float = 0.0
    # The bit error rate. One wrong bit loses the whole segment.
    ber: float = 0.0
    # The overhead of one more segment on the wire, in addition to the segment's own bits.
    marker_bits: int = 0
    # The number of pictures at the start of the clip that always arrive.
    protected: int = 1
    concealment: Concealment = Median()
    # Whether a picture's segments are lost together, so that none can help to conceal another.
    together: bool = False

    def loss_probability(self, bits: Any) -> Any:
        """Returns the probability that a segment of `bits` bits is lost (Côté 1999, (4.1)).

        `bits` may be a number or an array.
        """
        return 1 - (1 - self.loss) * (1 - self.ber) ** bits


def _check_concealment_name(name: str) -> str:
    if name not in CONCEALMENTS:
        raise ValueError(f"the choices are {', '.join(CONCEALMENTS)}")
    return name


class AssumesConcealment(Options):
    """The options of an encoder method that simulates the receiver's concealment."""

    concealment: Annotated[str, AfterValidator(_check_concealment_name)] | None = Field(
        None, description="the concealment to assume, in place of the point's own"
    )


class AssumesChannel(AssumesConcealment):
    """The options of an encoder method that assumes a concealment and a probability of loss."""

    loss: float | None = Field(
        None, ge=0, le=1, description="assume this packet loss, in place of the point's channel"
    )
    ber: float | None = Field(
        None, ge=0, le=1, description="assume this bit error rate, in place of a packet loss"
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.loss is not None and self.ber is not None:
            raise ValueError("an encoder assumes either a loss or a ber, not both")
        return self
