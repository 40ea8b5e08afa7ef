"""A point: all that its trials depend on."""

from dataclasses import dataclass

import numpy as np

from channel.models.base import Process
from channel.transmission import Transmission
from codec.model.bitstream import Bitstream
from jobs.sweep.run_settings import Measures
from jobs.sweep.settings import PointSettings
from jobs.trials.recipe import Recipe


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

    def random(self, trial: int, *branch: int) -> np.random.Generator:
        """The draws depend on the seed and the trial alone, so all points meet the same luck."""
        stream = np.random.PCG64(np.random.SeedSequence(self.seed, spawn_key=(trial, *branch)))
        return np.random.Generator(stream)
