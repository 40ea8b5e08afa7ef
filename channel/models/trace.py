import hashlib
import logging
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from channel.arrays import Flags
from channel.models.base import Channel, LossProcess
from channel.trace_file import Format, Polarity, read_trace

logger = logging.getLogger(__name__)


class Trace(Channel):
    """Replays recorded losses. Each trial starts at a random offset, and wraps round."""

    kind: Literal["trace"] = "trace"
    path: str = Field(min_length=1, description="a file with one flag for each packet")
    polarity: Polarity = Field("one-is-lost", description="which flag marks a loss")
    format: Format = Field("auto", description="how the flags are stored")

    def open(self, locate: Callable[[str], Path]) -> LossProcess:
        file = locate(self.path)
        lost = read_trace(file, self.format, self.polarity)
        if lost.mean() > 0.5:
            logger.warning(
                "%s loses %.0f %% of packets. If that is wrong, change channel.polarity.",
                file.name,
                100 * lost.mean(),
            )
        return Recording(self.path, lost)


@dataclass(frozen=True, eq=False)
class Recording:
    name: str
    lost: Flags
    unit: ClassVar[str] = "packets"

    def __str__(self) -> str:
        losses = np.count_nonzero(self.lost)
        bursts = np.count_nonzero(self.lost & ~np.roll(self.lost, 1)) or 1
        return (
            f"{self.name}: {len(self.lost)} packets, {100 * losses / len(self.lost):.2f} % lost, "
            f"mean burst {losses / bursts:.2f}"
        )

    @property
    def length(self) -> int:
        return len(self.lost)

    def identity(self) -> str:
        return "trace " + hashlib.sha256(self.lost.data).hexdigest()

    def losses(self, random: np.random.Generator, packets: int) -> Flags:
        offset = int(random.random() * len(self.lost))
        return self.lost[(offset + np.arange(packets)) % len(self.lost)]
