"""A point: all that its trials depend on."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from channel.models.base import Process
from channel.transmission import Receptions, Transmission
from codec.base.arrays import Flags
from codec.model.bitstream import Bitstream
from codec.model.encoder import is_intra
from codec.resilience.concealment.freeze import Freeze, played
from jobs.sweep.run_settings import Measures
from jobs.sweep.settings import PointSettings
from jobs.trials.recipe import Recipe

# A channel's own branches of a trial's stream count up from zero.
_WAY_BACK = 1 << 20
_FIRST_PATH = 1 << 21


@dataclass(frozen=True, eq=False)
class Point:
    id: str
    scheme: str
    settings: PointSettings
    seed: int
    recipe: Recipe
    channel: Process
    measures: Measures

    def transmission(self, bitstream: Bitstream) -> Transmission:
        macroblocks = bitstream.size.macroblocks.area
        return Transmission(self.settings.transport, bitstream.sizes, macroblocks)

    def playable(self, arrived: Flags, streams: Sequence[Bitstream]) -> Flags:
        """What the decoder is given, of the segments that arrived of these streams, end to end."""
        if not isinstance(self.settings.decoder.concealment, Freeze):
            return arrived
        period = self.settings.encoder.intra_period
        pictures = [entry for stream in streams for entry in enumerate(stream.pictures)]
        keys = np.array([is_intra(number, period) for number, _ in pictures])
        return played(arrived, np.array([len(segments) for _, segments in pictures]), keys)

    def random(self, trial: int, *branch: int) -> np.random.Generator:
        """The draws depend on the seed and the trial alone, so all points meet the same luck."""
        stream = np.random.PCG64(np.random.SeedSequence(self.seed, spawn_key=(trial, *branch)))
        return np.random.Generator(stream)

    def random_way_back(self, trial: int) -> np.random.Generator:
        return self.random(trial, _WAY_BACK)

    def receive(self, sent: Transmission, trials: range, path: int = 0) -> Receptions:
        """The first path is the channel of a single description."""
        branch = (_FIRST_PATH + path,) if path else ()
        streams = (self.random(trial, *branch) for trial in trials)
        return sent.through(self.channel, streams, self.settings.decoder.damaged == "decode")
