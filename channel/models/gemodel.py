"""Models packet loss by the Gilbert-Elliott chain, with netem's parameters."""

from typing import Literal

import numpy as np
from pydantic import Field

from channel.arrays import Flags
from channel.models.base import LossModel
from channel.models.markov import bad_states


class GeModel(LossModel):
    """Loses packets by the Gilbert-Elliott model, as netem's `loss gemodel p r 1-h 1-k` does.

    A Markov chain goes from its good state to its bad one with probability `p` at each packet, and
    back with `r`. Each state has its own chance of a loss, so in the long run the share lost is
    (r × good_loss + p × bad_loss) / (p + r). The defaults are netem's. Unlike netem's, the chain
    starts in its steady state. netem's numbers are per cent: write its `1` as `1%`.
    """

    kind: Literal["gemodel"] = "gemodel"
    p: float = Field(ge=0, le=1, description="the chance of going from the good state to the bad")
    r: float | None = Field(
        None, ge=0, le=1, description="the chance of going back; 1 − p if unset"
    )
    bad_loss: float = Field(1, ge=0, le=1, description="the loss rate in the bad state, 1-h")
    good_loss: float = Field(0, ge=0, le=1, description="the loss rate in the good state, 1-k")

    def __str__(self) -> str:
        return (
            f"gemodel with p {self.p:g} and r {self._recovery:g}: {100 * self.loss:.2f} % lost, "
            f"mean burst {self.burst:.2f}"
        )

    @property
    def loss(self) -> float:
        """The share of packets lost in the long run."""
        return self.good_loss + self._bad_share * (self.bad_loss - self.good_loss)

    @property
    def burst(self) -> float:
        """The mean length of a run of losses: the loss rate over the rate at which runs end."""
        shares = np.array([1 - self._bad_share, self._bad_share])
        losses = np.array([self.good_loss, self.bad_loss])
        transitions = np.array([[1 - self.p, self.p], [self._recovery, 1 - self._recovery]])
        burst_ends = float(shares * losses @ transitions @ (1 - losses))
        return self.loss / burst_ends if burst_ends else np.inf if self.loss else 0.0

    @property
    def is_certain(self) -> bool:
        return self.loss in (0, 1)

    def losses(self, random: np.random.Generator, packets: int) -> Flags:
        # The draws are paired by packet, so that a longer draw begins with the shorter one.
        for_state, for_loss = random.random((packets, 2)).T
        bad = bad_states(for_state, self._bad_share, self.p, 1 - self._recovery)
        lost: Flags = for_loss < np.where(bad, self.bad_loss, self.good_loss)
        return lost

    @property
    def _recovery(self) -> float:
        return 1 - self.p if self.r is None else self.r

    @property
    def _bad_share(self) -> float:
        return self.p / (self.p + self._recovery) if self.p else 0.0
