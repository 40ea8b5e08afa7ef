"""Defines a point, which is one combination of a sweep's settings, ready to run."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from channel.capacity_traces.trace import CapacityTrace
from channel.models.base import Process
from channel.seeding import trial_generator
from channel.transmission import Transmission
from codec.model.bitstream import Bitstream
from codec.resilience.feedback.base import ReportingFeedback
from codec.video.source import SourceSettings
from jobs.plugins.options import PluginOptions
from jobs.sweep.run_settings import Measures
from jobs.sweep.settings import PointSettings
from jobs.trials.recipe import Recipe

_PREDICTED = " predicted"


def predicted_id(point: str) -> str:
    """Returns the id under which a point's predictions are run. No folder holds such an id."""
    return point + _PREDICTED


@dataclass(frozen=True, eq=False)
class Point:
    """Everything that a point's trials depend on: settings, seed, encoding recipe and channel."""

    id: str
    scheme: str
    settings: PointSettings
    seed: int
    recipe: Recipe
    channel: Process
    measures: Measures
    # The trace that `network.capacity` names, if it names one.
    capacity_trace: CapacityTrace | None = None
    # The mean share of the wire that retransmissions and adaptive parity take, where that matters.
    repair_share: float = 0
    # The error of a plug-in that failed while the point was planned, which its trials raise.
    plugin_failure: str = ""

    @property
    def is_predicted(self) -> bool:
        """Whether this stands for a point's predictions, and not its trials."""
        return self.id.endswith(_PREDICTED)

    @property
    def real_id(self) -> str:
        return self.id.removesuffix(_PREDICTED)

    @property
    def plugins(self) -> list[PluginOptions]:
        """All the user's code that its trials run."""
        return [*self.settings.plugins, *(() if self.is_predicted else self.measures.plugins)]

    @property
    def source(self) -> SourceSettings:
        """What the planner loads the point's clip by."""
        return self.settings.source_in_use

    @property
    def duration_ms(self) -> float:
        return float(1000 * self.recipe.clip_pictures / self.recipe.clip_frame_rate)

    @property
    def pays_for_resending(self) -> bool:
        """Whether the encoder is charged for each retransmission, and not their mean share."""
        return not self.settings.network and self.recipe.budget is not None

    @cached_property
    def methods(self) -> tuple[object, ...]:
        """The choices that most affect what a trial costs for each pixel."""
        settings = self.settings
        decoder = settings.decoder
        return (
            self.is_predicted,
            settings.encoder.codec,
            decoder.concealment.kind,
            settings.playout.kind,
            decoder.damaged,
            settings.descriptions.kind,
            settings.channel.kind,
            settings.transport.fec.kind,
            settings.feedback.kind,
            settings.congestion.kind,
            # Under feedback the trials encode too.
            (isinstance(settings.feedback, ReportingFeedback) or bool(self.recipe.feedback))
            and self.recipe.methods,
        )

    def transmission(self, bitstream: Bitstream) -> Transmission:
        """Returns a bitstream packetised with this point's transport settings."""
        macroblocks = bitstream.size.macroblocks.area
        return Transmission(self.settings.transport, bitstream.sizes, macroblocks)

    def random(self, trial: int, *substream: int) -> np.random.Generator:
        """Returns a trial's random generator. Each `substream` gives an independent one.

        It depends only on the seed, the trial and the substream, so all points see the same draws
        (common random numbers).
        """
        return trial_generator(self.seed, trial, substream)
