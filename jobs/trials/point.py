"""A point: all that its trials depend on."""

from dataclasses import dataclass

import numpy as np

from channel.models.base import ErrorProcess, Process
from channel.transmission import Receptions, Transmission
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
    channel: Process

    def transmission(self, bitstream: Bitstream) -> Transmission:
        macroblocks = bitstream.format.grid.macroblocks
        return Transmission(self.settings.transport, bitstream.sizes, macroblocks)

    def random(self, trial: int) -> np.random.Generator:
        """The draws depend on the seed and the trial alone, so all points meet the same luck."""
        stream = np.random.PCG64(np.random.SeedSequence(self.seed, spawn_key=(trial,)))
        return np.random.Generator(stream)

    def receive(self, sent: Transmission, trials: range) -> Receptions:
        channel, streams = self.channel, map(self.random, trials)
        if isinstance(channel, ErrorProcess):
            errors = [channel.errors(random, sent.exposed_bits) for random in streams]
            return sent.after_errors(errors, self.settings.decoder.damaged == "decode")
        return sent.after_losses(np.array([channel.losses(each, sent.places) for each in streams]))


def point_id(settings: PointSettings, seed: int, *contents: str) -> str:
    """`contents` identify the clip and the channel, in place of the names of their files."""
    rest = settings.as_data() | {"source": None, "channel": None}
    return content_hash(rest, seed, contents)[:_ID_LENGTH]
