"""Models bursts of packet loss, given the loss rate and the mean burst length."""

import math
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from channel.arrays import Flags
from channel.models.base import LossModel
from channel.models.markov import bad_states


class Gilbert(LossModel):
    """Loses packets in bursts: a two-state Markov chain, started in its steady state.

    After a loss, the next packet arrives with probability 1/burst. After an arrival, it is lost
    with probability loss / (burst × (1 − loss)). A loss of 1 loses everything, whatever the burst.
    """

    kind: Literal["gilbert"] = "gilbert"
    loss: float = Field(ge=0, le=1, description="the share of packets lost in the long run")
    burst: float = Field(ge=1, description="the mean length of a run of losses, in packets")

    @model_validator(mode="after")
    def _check(self) -> Self:
        # Every burst is followed by at least one packet that arrives.
        shortest = self.loss / (1 - self.loss) if self.loss < 1 else 1
        if self.burst < shortest and not math.isclose(self.burst, shortest):
            raise ValueError(
                f"channel.loss {self.loss:g} is impossible with channel.burst {self.burst:g}: "
                f"that loss needs a burst of {shortest:.6g} or more"
            )
        return self

    @property
    def is_certain(self) -> bool:
        return self.loss in (0, 1)

    def losses(self, random: np.random.Generator, packets: int) -> Flags:
        if self.loss == 1:
            return np.ones(packets, np.bool_)
        after_arrival = self.loss / (self.burst * (1 - self.loss))
        return bad_states(random.random(packets), self.loss, after_arrival, 1 - 1 / self.burst)
