"""Holds what a worker has learnt of one stream's scores, and chooses the shortcut for a trial."""

import hashlib
from functools import cached_property
from typing import Any

import numpy as np

from codec.base.arrays import Records
from codec.interface.stream import PreparedStream
from codec.metrics.catalogue import Metrics
from codec.metrics.scores import Scores, score_type
from codec.model.decoding import ReceivedStream
from codec.resilience.decoder_settings import DecoderSettings
from codec.video.clip import Clip
from jobs.base.versions import package_versions
from jobs.trials.recipe import Recipe, content_hash
from jobs.trials.scoring.damage_memory import DamageMemory
from jobs.trials.scoring.decodable import pictures_on_display
from jobs.trials.scoring.freeze_table import OWN_SCORES, FreezeTable
from jobs.trials.scoring.shared_scores import ScoreStore, SharedScores
from jobs.trials.sources.base import TRUNK

# A sweep's points often take turns between a few receivers.
_MAX_RECEIVERS = 4


def has_shortcuts(received: ReceivedStream, settings: DecoderSettings) -> bool:
    """Returns whether the trials merely lose segments, and are decoded as a real receiver would."""
    return settings.propagation and not (received.by_macroblock or received.has_bit_errors)


class KnownScores:
    """Scores the trials of one stream. All points that send that stream may share it."""

    def __init__(
        self, stream: PreparedStream, source: Clip, metrics: Metrics, recipe: Recipe | None = None
    ) -> None:
        """Given the stream's `recipe`, it shares what it can with other processes too."""
        self.stream = stream
        self._source = source
        self._metrics = metrics
        self._store = ScoreStore()
        if recipe:
            stream_digest = hashlib.sha256(bytes(stream.bitstream)).hexdigest()
            measured = [metric.identity for metric in metrics]
            # A plug-in may see RGB, and may import or read what has changed since an earlier run.
            plugins = (metric.plugin for metric in metrics if metric.plugin)
            measured += [(repr(source.display), each.fingerprint(source)) for each in plugins]
            key = content_hash(recipe.key, stream_digest, measured, package_versions())[:32]
            self._store = SharedScores(key, score_type(metrics))
        self._table: FreezeTable | None = None
        self._memories: list[DamageMemory] = []
        # What predictions have learnt of the stream under some receivers, the latest first.
        self.models: list[tuple[DecoderSettings, Any]] = []

    @cached_property
    def clean(self) -> Scores:
        """The scores of a trial in which nothing is lost."""
        lengths = {(TRUNK, OWN_SCORES): len(self.stream.pictures)}
        [(_, records)] = self._store.columns(lengths, self._measure_clean)
        return Scores(records[np.newaxis])

    @property
    def filling_seconds(self) -> float:
        """The time so far that went into the freeze table."""
        return self._table.filling_seconds if self._table else 0.0

    def score(self, received: ReceivedStream, settings: DecoderSettings) -> Scores:
        """Returns the scores of trials whose decoders were given what was `received`."""
        if not has_shortcuts(received, settings):
            return self.stream.score(received, self._source, settings, self._metrics)
        if settings.concealment.freezes:
            shown = pictures_on_display(self.stream.pictures, received.arrived)
            return self.freeze_table.score(shown)
        return self._memory_for(settings).score(received.arrived, self.clean)

    def _measure_clean(self, *_: object) -> Records:
        whole = ReceivedStream.whole(self.stream.bitstream)
        return self.stream.score(whole, self._source, DecoderSettings(), self._metrics).records[0]

    @property
    def freeze_table(self) -> FreezeTable:
        if not self._table:
            self._table = FreezeTable(
                self.stream, self._source, self._metrics, self.clean, self._store
            )
        return self._table

    def _memory_for(self, settings: DecoderSettings) -> DamageMemory:
        for memory in self._memories:
            if memory.settings == settings:
                return memory
        memory = DamageMemory(self.stream, self._source, settings, self._metrics)
        self._memories = [memory, *self._memories][:_MAX_RECEIVERS]
        return memory
