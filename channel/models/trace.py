"""Replays a recorded trace of packet losses."""

import hashlib
import logging
import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from channel.arrays import Flags
from channel.models.base import Channel, LossProcess
from channel.models.gilbert import Gilbert
from channel.traces.options import Format, TraceOptions

logger = logging.getLogger(__name__)

# A model that would make a burst in less than this share of such traces does not explain it.
_HARDLY_EVER = 0.01


class Trace(Channel):
    """Replays recorded losses. Each trial starts at a random offset, and wraps round.

    The file holds a flag for each packet, as text, packed bits, JSON, .npy or a column of CSV or
    Parquet. Or it says which packets arrived: sequence numbers, the output of ping, an EvalVid
    dump, or RTP in a pcap, pcapng or rtpdump file. Any of these may be compressed.
    """

    kind: Literal["trace"] = "trace"
    path: str = Field(min_length=1, description="a file that says which packets were lost")
    polarity: Literal["one-is-lost", "zero-is-lost"] = Field(
        "one-is-lost", description="which flag marks a loss"
    )
    format: Format = Field("auto", description="how the losses are stored")
    column: int | str | None = Field(None, description="a table's column, by name or from 1")
    sent: str | None = Field(None, min_length=1, description="a file of what the sender sent")
    ssrc: int | None = Field(None, ge=0, lt=1 << 32, description="which RTP stream of a capture")
    stream: int | None = Field(None, ge=1, description="which stream of a capture, as listed")

    def open(self, locate: Callable[[str], Path]) -> LossProcess:
        # Workers get the losses ready, and need not load the readers' libraries.
        from channel.traces.reader import read_losses

        file = locate(self.path)
        zero_is_lost = self.polarity == "zero-is-lost"
        options = TraceOptions(self.format, zero_is_lost, self.column, self.ssrc, self.stream)
        lost = read_losses(file, options, locate(self.sent) if self.sent else None)
        if (share := np.count_nonzero(lost) / len(lost)) > 0.5:
            logger.warning(
                "%s loses %.0f %% of packets. If that is wrong, change channel.polarity for "
                "flags; sequence numbers must be those that arrived.",
                file.name,
                100 * share,
            )
        elif not share:
            logger.warning("%s loses no packet.", file.name)
        return Recording(self.path, lost)


@dataclass(frozen=True, eq=False)
class Recording:
    """This process replays a trace. `lost` has a flag for each recorded packet."""

    name: str
    lost: Flags
    unit: ClassVar[str] = "packets"

    def __str__(self) -> str:
        loss, burst = self._statistics()
        return (
            f"{self.name}: {self.length} packets, {100 * loss:.2f} % lost, mean burst {burst:.2f}"
        )

    def fitted_gilbert(self) -> Gilbert:
        """Returns the Gilbert model with this trace's loss rate and mean burst, to four digits.

        For a trace that wraps round, as here, that is the maximum-likelihood two-state chain.
        """
        loss, burst = (float(f"{figure:.4g}") for figure in self._statistics())
        # Rounding must not make the pair impossible.
        shortest = math.ceil(1000 * loss / (1 - loss)) / 1000 if loss < 1 else 1
        return Gilbert(loss=loss, burst=max(burst, shortest, 1))

    @property
    def bursts(self) -> int:
        """The number of runs of losses. One that wraps round counts once."""
        starts = int(np.count_nonzero(self.lost & ~np.roll(self.lost, 1)))
        return starts or int(self.lost.any())

    def unlikely_burst(self) -> int | None:
        """Returns the longest run of losses, if the fitted model would hardly ever make it.

        The model's runs are geometric, so one in (1 − 1 / burst)^(1 − n) has n losses or more.
        """
        edges = np.flatnonzero(np.diff(self.lost, prepend=False, append=False))
        runs = edges[1::2] - edges[::2]
        longest = int(runs.max(initial=0))
        if not longest:
            return None
        expected = len(runs) * (1 - 1 / runs.mean()) ** (longest - 1)
        return longest if expected < _HARDLY_EVER else None

    def _statistics(self) -> tuple[float, float]:
        """Returns the share of packets lost, and the mean length of a run of losses."""
        losses = int(np.count_nonzero(self.lost))
        return losses / self.length, losses / max(self.bursts, 1)

    @property
    def length(self) -> int:
        return len(self.lost)

    def identity(self) -> str:
        return "trace " + hashlib.sha256(self.lost.data).hexdigest()

    def losses(self, random: np.random.Generator, packets: int) -> Flags:
        offset = int(random.random() * len(self.lost))
        return self.lost[(offset + np.arange(packets)) % len(self.lost)]
