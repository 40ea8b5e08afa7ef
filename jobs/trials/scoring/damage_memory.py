"""Scores a receiver that decodes on after a loss, and decodes each distinct damage only once."""

from collections import OrderedDict, defaultdict
from collections.abc import Collection, Iterator

import numpy as np

from codec.base.arrays import Flags, Records, opaque
from codec.interface.stream import PreparedStream
from codec.metrics.catalogue import Metrics
from codec.metrics.scores import Scores
from codec.model.decoding import ReceivedStream
from codec.model.healing import Excerpt
from codec.resilience.decoder_settings import DecoderSettings
from codec.video.clip import Clip
from jobs.trials.scoring.episodes import Episode, EpisodeFinder

MAX_BYTES = 64 << 20
# Python's own objects take about this much for each episode.
_OVERHEAD_BYTES = 400
# Episodes of different extents cannot be decoded in one batch. For a codec that gains from batches,
# trials are therefore cut up only if that leaves less than this share of the pictures to decode.
_SHARE_WORTH_CUTTING = 0.6


class DamageMemory:
    """The scores of the episodes met so far, for one stream and one receiver.

    Beyond `MAX_BYTES`, those that were met longest ago are forgotten.
    """

    def __init__(
        self, stream: PreparedStream, source: Clip, settings: DecoderSettings, metrics: Metrics
    ) -> None:
        self.settings = settings
        self._stream = stream
        self._source = source
        self._metrics = metrics
        counts = np.array([len(picture.segments) for picture in stream.pictures])
        self._finder = EpisodeFinder(counts, stream.entry_points, stream.healing(settings))
        # The scores of each episode, from its first damaged picture on, as `opaque` records.
        self._episode_scores: OrderedDict[Episode, Records] = OrderedDict()
        self._bytes = 0

    def score(self, arrived: Flags, clean: Scores) -> Scores:
        """Returns the scores of the trials in `arrived`, which is indexed [trial, segment]."""
        episodes = self._episodes_of(arrived)
        for episode, records in self._decoded(self._unknown(episodes)):
            self._episode_scores[episode] = records
            self._bytes += _size_of(episode, records)
        scores = opaque(clean.records).repeat(len(arrived), axis=0)
        for row, episode in episodes:
            scores[row, episode.first_damaged : episode.end] = self._episode_scores[episode]
            self._episode_scores.move_to_end(episode)
        while self._bytes > MAX_BYTES:
            self._bytes -= _size_of(*self._episode_scores.popitem(last=False))
        return Scores(scores.view(clean.records.dtype))

    def _episodes_of(self, arrived: Flags) -> list[tuple[int, Episode]]:
        episodes = list(self._finder.episodes(arrived))
        if self._stream.decodes_in_batches and self._stream.entry_points[1:].any():
            to_decode = sum(each.end - each.start for each in self._unknown(episodes))
            if to_decode > _SHARE_WORTH_CUTTING * len(arrived) * len(self._stream.pictures):
                return list(self._finder.episodes(arrived, may_cut=False))
        return episodes

    def _unknown(self, episodes: list[tuple[int, Episode]]) -> set[Episode]:
        return {episode for _, episode in episodes if episode not in self._episode_scores}

    def _decoded(self, episodes: Collection[Episode]) -> Iterator[tuple[Episode, Records]]:
        """Decodes and scores the episodes. Those of the same extent go to the codec together."""
        by_extent = defaultdict(list)
        for episode in sorted(episodes):
            by_extent[range(episode.start, episode.end)].append(episode)
        edges = self._finder.first_segments
        for pictures, group in by_extent.items():
            arrived = np.ones((len(group), edges[-1]), np.bool_)
            flags = np.frombuffer(b"".join(each.arrived for each in group), np.bool_)
            arrived[:, edges[pictures.start] : edges[pictures.stop]] = flags.reshape(len(group), -1)
            excerpt = Excerpt(pictures, np.array([each.first_damaged for each in group]))
            scores = self._stream.score(
                ReceivedStream(arrived), self._source, self.settings, self._metrics, excerpt
            )
            for episode, records in zip(group, opaque(scores.records), strict=True):
                yield episode, records[episode.first_damaged - episode.start :].copy()


def _size_of(episode: Episode, records: Records) -> int:
    return int(len(episode.arrived) + records.nbytes + _OVERHEAD_BYTES)
