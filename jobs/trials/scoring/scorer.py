"""Decodes each description of a trial, recombines them, and scores the result."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from codec.base.arrays import Flags
from codec.metrics.scores import Scores
from codec.model.bitstream import Bitstream
from codec.model.decoding import DecodedPicture, DisplayedPicture, ReceivedStream, in_groups
from codec.resilience.descriptions.base import Recombined
from codec.resilience.descriptions.joint import Joiner
from codec.video.clip import Clip
from jobs.trials.payload import Payload
from jobs.trials.point import Point
from jobs.trials.rows import Columns
from jobs.trials.scoring.known_scores import KnownScores

# The memory for the pictures of all descriptions, in the trials that are decoded together. It is
# more than a single stream gets, because recombining has more Python overhead to spread over them.
_CACHE_BYTES = 12_000_000


class ScoredTrials(NamedTuple):
    """Some consecutive trials that have been run and scored."""

    # Whether each may differ from the loss-free decode, and the scores of those that may.
    may_differ: Flags
    scores: Scores | None
    # The further columns of the trial table, each with a value per trial or one for all, and those
    # of the picture table, indexed [trial, picture].
    columns: Columns
    picture_columns: Columns


class ReplayedTrial(NamedTuple):
    """One trial's stream, what its decoder was given, and the pictures that it displayed."""

    # Of several descriptions, this is the first.
    sent: Bitstream
    received: ReceivedStream
    # The picture that each of the source's is scored against.
    pictures: Iterator[DisplayedPicture]
    # What was on the screen in each frame period, if late pictures make that another sequence.
    pictures_in_time: Iterator[DisplayedPicture] | None = None


class Scorer:
    """Decodes and scores one point's trials. The decoders never see the source clip."""

    def __init__(
        self, point: Point, payload: Payload, source: Clip, known: KnownScores | None
    ) -> None:
        """`payload` is the point's own encoding, and `known` is for that if it is one stream."""
        self.payload = payload
        self.known = known
        self._settings = point.settings.decoder_in_use
        self._method = point.settings.descriptions
        self._metrics = point.measures.metrics
        self._source = source
        self._joiner = Joiner(self._method, source)

    @cached_property
    def clean(self) -> Scores:
        """The scores of a trial in which everything that is sent arrives intact."""
        if self.known:
            return self.known.clean
        is_sent = [self._method.path_of(each) is not None for each in range(self._method.count)]
        counts = [stream.bitstream.segment_count for stream in self.payload.streams]
        return self.score(self.payload, ReceivedStream(np.repeat([is_sent], counts, axis=1)))

    def score(self, payload: Payload, received: ReceivedStream) -> Scores:
        """Decodes and measures any number of trials, by whatever shortcuts there are."""
        first_stream = payload.streams[0]
        if self.known and first_stream is self.known.stream:
            return self.known.score(received, self._settings)
        if len(payload.streams) == 1:
            return first_stream.score(received, self._source, self._settings, self._metrics)
        batch_size = first_stream.batch_size(_CACHE_BYTES // self._method.loops)
        return Scores.joined(
            self._joiner.score(
                self._decode(payload, received.select(rows)), len(rows), self._metrics
            )
            for rows in in_groups(received.trials, batch_size)
        )

    def display(self, payload: Payload, received: ReceivedStream) -> Iterator[DisplayedPicture]:
        """Yields the displayed pictures of one trial, decoded from its bytes with no shortcut."""
        return self._joiner.shown(self._decode(payload, received, plainly=True))

    def _decode(
        self, payload: Payload, received: ReceivedStream, plainly: bool = False
    ) -> Recombined:
        """Decodes each prediction loop and recombines the descriptions."""
        streams = payload.streams
        descriptions, side = payload.split(received)
        loops: list[Iterator[DecodedPicture]] = []
        for first in range(0, len(streams), self._method.per_loop):
            stream = streams[first]
            if self._method.per_loop == 1:
                loops.append(stream.decode(descriptions[first], self._settings, plainly))
            else:
                halves = descriptions[first : first + 2]
                other = streams[first + 1]
                loops.append(stream.decode_with_other_half(other, halves, self._settings, plainly))
        return self._method.recombined(loops, streams[0].grid, side, len(self._source.pictures))
