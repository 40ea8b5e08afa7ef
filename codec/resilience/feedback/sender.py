"""An encoder that hears reports."""

from collections.abc import Sequence
from typing import NamedTuple

from codec.base.arrays import Bytes
from codec.h263.encoder.encoder import Encoder
from codec.resilience.decoder_settings import DecoderSettings
from codec.resilience.feedback.base import Reporting
from codec.resilience.feedback.knowledge import Knowledge, Report


class News(NamedTuple):
    """All that reaches the sender before a picture."""

    reports: Sequence[Report] = ()
    # What was just sent again takes so many bits out of the rate.
    resent_bits: int = 0


class Sender:
    """`receiver` is what was agreed when the call was set up. A deep copy goes its own way."""

    def __init__(self, encoder: Encoder, feedback: Reporting, receiver: DecoderSettings) -> None:
        self.encoder, self._feedback = encoder, feedback
        self.known = Knowledge(encoder.format, receiver if feedback.replicates else None)

    def encode(self, picture: Bytes, news: News) -> tuple[bytes, ...]:
        for report in news.reports:
            self.known.hear(report)
        if self.encoder.allocator:
            self.encoder.allocator.charge(news.resent_bits)
        segments = self.encoder.encode(picture, self._feedback.orders(self.known, self.encoder))
        if self.encoder.parsed and not self._feedback.playout_delay:
            self.known.note_sent(self.encoder.parsed)
        return segments


def good_news(feedback: Reporting, picture: int, sent: Sequence[tuple[bytes, ...]]) -> News:
    """What comes before this picture if nothing is ever lost."""
    due = picture >= feedback.delay and sent[picture - feedback.delay]
    return News((Report(),) if due and not feedback.playout_delay else ())
