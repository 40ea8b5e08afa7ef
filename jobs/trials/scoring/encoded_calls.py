"""Scores calls that begin with their point's own encoding, by what is known of that."""

from collections.abc import Iterator, Sequence

from codec.base.arrays import Integers
from codec.metrics.scores import Scores
from codec.model.bitstream import Bitstream
from codec.model.decoding import DisplayedPicture, ReceivedStream
from codec.streams import prepare_stream
from codec.video.clip import Clip
from jobs.trials.payload import Payload
from jobs.trials.point import Point
from jobs.trials.record import CallRecord
from jobs.trials.scoring.calls import Measured, Outcome, ReplayingScorer
from jobs.trials.scoring.scorer import Scorer
from jobs.trials.sources.base import SentBranch, bitstream_like


class EncodingScorer(ReplayingScorer):
    """Scores the calls of a point that has an encoding."""

    def __init__(self, point: Point, scorer: Scorer, clip: Clip) -> None:
        super().__init__(point, clip)
        self._scorer = scorer

    def _held(self, calls: Sequence[Outcome], on_screen: Integers) -> Measured:
        assert self._scorer.known
        branches = [each.branches for each in calls]
        return Measured(self._scorer.known.freeze_table.score(on_screen, branches), {})

    def _decoded(self, calls: Sequence[Outcome], received: Sequence[ReceivedStream]) -> Measured:
        """Decodes the calls that sent the point's own encoding together, and any others singly."""
        scorer = self._scorer
        records = scorer.clean.records.repeat(len(received), axis=0)
        harmed = []
        for row, (call, each) in enumerate(zip(calls, received, strict=True)):
            if call.branches:
                records[row] = scorer.score(self._payload_of(call.branches), each).records[0]
            elif each.flips or not each.arrived.all():
                harmed.append(row)
        if harmed:
            together = ReceivedStream.joined([received[row] for row in harmed])
            records[harmed] = scorer.score(scorer.payload, together).records
        return Measured(Scores(records), {})

    def _sent(self, record: CallRecord) -> Bitstream:
        return self._payload_of(record.branches).streams[0].bitstream

    def _display(self, record: CallRecord, received: ReceivedStream) -> Iterator[DisplayedPicture]:
        yield from self._scorer.display(self._payload_of(record.branches), received)

    def _payload_of(self, branches: Sequence[SentBranch]) -> Payload:
        if not branches:
            return self._scorer.payload
        pictures = [picture for each in branches for picture in each.pictures]
        stream = self._scorer.payload.streams[0]
        bitstream = bitstream_like(stream.bitstream, pictures)
        # Only a single encoder's own pictures bring their parses.
        parsed = pictures if len(branches) == 1 else None
        return Payload.of_one(stream.sibling(bitstream) or prepare_stream(bitstream, parsed))
