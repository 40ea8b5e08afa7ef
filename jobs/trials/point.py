"""A point: all that its trials depend on."""

from dataclasses import dataclass

import numpy as np

from channel.models.base import Flags, LossProcess
from channel.transmission import Transmission
from codec.bitstream import Bitstream
from jobs.sweep.settings import PointSettings
from jobs.trials.encoding import Recipe, content_hash

_ID_LENGTH = 12


@dataclass(frozen=True, eq=False)
class Point:
    id: str
    scheme: str
    settings: PointSettings
    seed: int
    recipe: Recipe
    channel: LossProcess

    def transmission(self, bitstream: Bitstream) -> Transmission:
        macroblocks = bitstream.format.grid.macroblocks
        return Transmission(self.settings.transport, bitstream.segment_bytes, macroblocks)

    def losses(self, trial: int, packets: int) -> Flags:
        """The draws depend on the seed and the trial alone, so all points meet the same luck."""
        stream = np.random.PCG64(np.random.SeedSequence(self.seed, spawn_key=(trial,)))
        return self.channel.losses(np.random.Generator(stream), packets)


def point_id(settings: PointSettings, seed: int, *contents: str) -> str:
    """`contents` identify the clip and the channel, in place of the names of their files."""
    rest = settings.as_data() | {"source": None, "channel": None}
    return content_hash(rest, seed, contents)[:_ID_LENGTH]
