"""Decodes each description of a trial, recombines them, and scores the result."""

from collections.abc import Iterator

from codec.metrics.scores import Scores
from codec.model.decoding import DecodedPicture, DisplayedPicture, ReceivedStream, in_groups
from codec.resilience.descriptions.base import Recombined
from codec.resilience.descriptions.joint import Joiner
from codec.video.clip import Clip
from jobs.trials.payload import Payload
from jobs.trials.point import Point

# The memory for the pictures of all descriptions, in the trials that are decoded together. It is
# more than a single stream gets, because recombining has more Python overhead to spread over them.
_CACHE_BYTES = 6_000_000


class Receiver:
    """Decodes and scores trials.

    Its decoders see only what play-out admits. The source clip is used only for scoring.
    """

    def __init__(self, point: Point, source: Clip) -> None:
        self._settings = point.settings.decoder
        self._method = point.settings.descriptions
        self._ssim = point.measures.ssim
        self._source = source
        self._joiner = Joiner(self._method, source)

    def score(self, payload: Payload, received: ReceivedStream) -> Scores:
        """Decodes and measures any number of trials, by whatever shortcuts the codec has."""
        first_stream = payload.streams[0]
        if len(payload.streams) == 1:
            return first_stream.score(received, self._source, self._settings, self._ssim)
        batch_size = first_stream.batch_size(_CACHE_BYTES // self._method.loops)
        return Scores.joined(
            self._joiner.score(self._decode(payload, received.select(rows)), len(rows), self._ssim)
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
