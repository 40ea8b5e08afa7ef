"""An encoder that hears reports."""

from collections.abc import Sequence
from typing import NamedTuple

from codec.base.arrays import Bytes
from codec.h263.encoder.encoder import Encoder
from codec.resilience.decoder_settings import DecoderSettings
from codec.resilience.feedback.base import ReportingFeedback
from codec.resilience.feedback.receiver_model import ReceiverModel, Report


class FeedbackReports(NamedTuple):
    """All that reaches the sender before a picture."""

    reports: Sequence[Report] = ()
    # What was just sent again takes so many bits out of the rate.
    resent_bits: int = 0


class Sender:
    """`receiver` is what was agreed when the call was set up. A deep copy goes its own way."""

    def __init__(
        self, encoder: Encoder, feedback: ReportingFeedback, receiver: DecoderSettings
    ) -> None:
        self.encoder, self._feedback = encoder, feedback
        self.receiver_model = ReceiverModel(
            encoder.format, receiver if feedback.replicates else None
        )

    def encode(self, picture: Bytes, reports: FeedbackReports) -> tuple[bytes, ...]:
        for report in reports.reports:
            self.receiver_model.hear(report)
        if self.encoder.allocator:
            self.encoder.allocator.charge(reports.resent_bits)
        segments = self.encoder.encode(
            picture, self._feedback.control(self.receiver_model, self.encoder)
        )
        if self.encoder.parsed and not self._feedback.playout_delay:
            self.receiver_model.note_sent(self.encoder.parsed)
        return segments


def lossless_reports(
    feedback: ReportingFeedback, picture: int, sent: Sequence[tuple[bytes, ...]]
) -> FeedbackReports:
    """What comes before this picture if nothing is ever lost."""
    due = picture >= feedback.delay and sent[picture - feedback.delay]
    return FeedbackReports((Report(),) if due and not feedback.playout_delay else ())
