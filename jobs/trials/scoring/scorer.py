"""Decodes each description of a trial, recombines them, and scores the result."""

from collections.abc import Iterator

from codec.metrics.scores import Scores
from codec.model.decoding import DecodedPicture, DisplayedPicture, ReceivedStream, in_groups
from codec.resilience.descriptions.base import Recombined
from codec.resilience.descriptions.joint import Joiner
from codec.video.clip import Clip
from jobs.trials.payload import Payload
from jobs.trials.point import Point
from jobs.trials.scoring.known_scores import KnownScores

# The memory for the pictures of all descriptions, in the trials that are decoded together. It is
# more than a single stream gets, because recombining has more Python overhead to spread over them.
_CACHE_BYTES = 12_000_000


class Receiver:
    """Decodes and scores trials.

    Its decoders see only what play-out admits. The source clip is used only for scoring.
    """

    def __init__(self, point: Point, source: Clip, known: KnownScores | None) -> None:
        """`known` is for the point's own stream, if it has just one."""
        self._known = known
        self._settings = point.settings.decoder_in_use
        self._method = point.settings.descriptions
        self._metrics = point.measures.metrics
        self._source = source
        self._joiner = Joiner(self._method, source)

    def score(self, payload: Payload, received: ReceivedStream) -> Scores:
        """Decodes and measures any number of trials, by whatever shortcuts there are."""
        first_stream = payload.streams[0]
        if self._known and first_stream is self._known.stream:
            return self._known.score(received, self._settings)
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
