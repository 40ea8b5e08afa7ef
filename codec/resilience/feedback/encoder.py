"""Drives an encoder by a method of reference selection, and by the receiver's reports."""

from collections.abc import Sequence

from codec.base.arrays import Bytes
from codec.model.coded_picture import CodedPicture
from codec.model.encoder import NO_CONTROL, Encoder, PictureControl
from codec.resilience.decoder_settings import DecoderSettings
from codec.resilience.feedback.base import ReferenceSelection
from codec.resilience.feedback.reports import INTACT, PictureReport


class FeedbackEncoder:
    """A live encoder that also takes the receiver's picture reports.

    Without a `method` there are none to take. `decoder_settings` are the receiver's, which the
    sender learns when the call is set up.
    """

    def __init__(
        self, encoder: Encoder, method: ReferenceSelection | None, decoder_settings: DecoderSettings
    ) -> None:
        self.encoder = encoder
        self._method = method
        if method:
            self.receiver_model = method.receiver_model(encoder, decoder_settings)

    def encode(
        self,
        picture: Bytes,
        control: PictureControl = NO_CONTROL,
        reports: Sequence[PictureReport] = (),
    ) -> CodedPicture:
        """Takes in the reports that have just arrived, and then encodes the next picture."""
        for report in reports:
            self.receiver_model.add_report(report)
        if self._method:
            chosen = self._method.control(self.receiver_model, self.encoder)
            if control is not NO_CONTROL:
                chosen = chosen._replace(key=chosen.key or control.key, bitrate=control.bitrate)
            control = chosen
        coded = self.encoder.encode(picture, control)
        assert coded, "a live encoder does not look ahead"
        if self._method and coded.segments:
            self.receiver_model.add_sent(coded)
        return coded


def lossless_reports(
    method: ReferenceSelection | None, number: int, sent: Sequence[CodedPicture]
) -> Sequence[PictureReport]:
    """Returns the reports that come before picture `number` if nothing is ever lost."""
    is_due = method and number >= method.delay and sent[number - method.delay].segments
    return [INTACT] if is_due else []
