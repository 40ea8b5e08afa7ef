"""What a loss-aware encoder takes the channel and the receiver to do."""

from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, model_validator

from codec.base.options import Options
from codec.resilience.concealment import CONCEALMENTS
from codec.resilience.concealment.base import Concealment
from codec.resilience.concealment.median import Median


class ChannelAssumptions(Options):
    # A segment is lost with this probability whatever its length, and by each bit with the next.
    loss: float = 0.0
    ber: float = 0.0
    # What one more segment costs on the wire, beyond its own bits.
    marker_bits: int = 0
    # How many leading pictures always arrive.
    protected: int = 1
    concealment: Concealment = Median()
    # Whether a picture's segments are lost together, so that none can help to conceal another.
    together: bool = False

    def chance(self, bits: Any) -> Any:
        """That a segment of this length is lost: Côté 1999, (4.1)."""
        return 1 - (1 - self.loss) * (1 - self.ber) ** bits


def _known(name: str) -> str:
    if name not in CONCEALMENTS:
        raise ValueError(f"the choices are {', '.join(CONCEALMENTS)}")
    return name


class AssumesConcealment(Options):
    """The options of a method that does the receiver's concealment over again."""

    concealment: Annotated[str, AfterValidator(_known)] | None = Field(
        None, description="the concealment to assume, in place of the point's own"
    )


class AssumesChannel(AssumesConcealment):
    """And of one that also needs to know how likely a loss is."""

    loss: float | None = Field(
        None, ge=0, le=1, description="assume this packet loss, in place of the point's channel"
    )
    ber: float | None = Field(None, ge=0, le=1, description="or else this bit error rate")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.loss is not None and self.ber is not None:
            raise ValueError("an encoder assumes either a loss or a ber, not both")
        return self
