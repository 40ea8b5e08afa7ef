"""Drives an encoder according to a feedback method and the receiver's reports."""

from collections.abc import Sequence

from codec.base.arrays import Bytes
from codec.model.coded_picture import CodedPicture
from codec.model.encoder import Encoder
from codec.resilience.decoder_settings import DecoderSettings
from codec.resilience.feedback.base import ReportingFeedback
from codec.resilience.feedback.reports import FeedbackReports, Report


class FeedbackEncoder:
    """An encoder that is controlled by a feedback method.

    `decoder_settings` are the receiver's, which the sender learns when the call is set up. A deep
    copy of this object continues independently of the original.
    """

    def __init__(
        self, encoder: Encoder, feedback: ReportingFeedback, decoder_settings: DecoderSettings
    ) -> None:
        self.encoder = encoder
        self._feedback = feedback
        self.receiver_model = feedback.receiver_model(encoder, decoder_settings)

    def encode(self, picture: Bytes, feedback: FeedbackReports) -> CodedPicture:
        """Takes in the feedback that has just arrived, and then encodes the next picture."""
        for report in feedback.reports:
            self.receiver_model.add_report(report)
        self.encoder.charge(feedback.resent_bits)
        control = self._feedback.control(self.receiver_model, self.encoder)
        coded = self.encoder.encode(picture, control)
        assert coded, "an encoder under feedback does not look ahead"
        if coded.segments and not self._feedback.playout_delay:
            self.receiver_model.add_sent(coded)
        return coded


def lossless_reports(
    feedback: ReportingFeedback, number: int, sent: Sequence[CodedPicture]
) -> FeedbackReports:
    """Returns the feedback that comes before picture `number` if nothing is ever lost."""
    is_due = number >= feedback.delay and sent[number - feedback.delay].segments
    return FeedbackReports((Report(),) if is_due and not feedback.playout_delay else ())
