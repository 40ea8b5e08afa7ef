"""Models bursts of packet loss, given the loss rate and the mean burst length."""

import math
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from channel.arrays import Flags
from channel.models.base import LossModel
from channel.models.markov import bad_states


class Gilbert(LossModel):
    """Loses packets in bursts: a two-state Markov chain, started in its steady state."""

    kind: Literal["gilbert"] = "gilbert"
    loss: float = Field(ge=0, le=1, description="the share of packets lost in the long run")
    burst: float = Field(ge=1, description="the mean length of a run of losses, in packets")

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_burst(self.loss, self.burst)
        return self

    @property
    def is_certain(self) -> bool:
        return self.loss in (0, 1)

    def losses(self, random: np.random.Generator, packets: int) -> Flags:
        return bad_states(random.random(packets), *chances_of(self.loss, self.burst))


def check_burst(loss: float, burst: float) -> None:
    """Raises a ValueError if bursts this short cannot lose so much, as an arrival follows each."""
    shortest = loss / (1 - loss) if loss < 1 else 1
    if burst < shortest and not math.isclose(burst, shortest):
        raise ValueError(
            f"channel.loss {loss:g} is impossible with channel.burst {burst:g}: "
            f"that loss needs a burst of {shortest:.6g} or more"
        )


def chances_of(loss: float, burst: float | None) -> tuple[float, float, float]:
    """Returns the chances of a loss: in the steady state, after an arrival, and after a loss."""
    if burst is None or loss in (0, 1):
        return loss, loss, loss
    return loss, loss / (burst * (1 - loss)), 1 - 1 / burst
