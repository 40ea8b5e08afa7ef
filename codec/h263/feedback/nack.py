from typing import ClassVar, Literal

from codec.h263.decision.simulated import Simulated
from codec.h263.encoder.encoder import NO_CONTROL, Encoder, PictureControl
from codec.h263.encoder.settings import EncoderSettings
from codec.resilience.feedback.base import ReportingFeedback
from codec.resilience.feedback.receiver_model import ReceiverModel


class Resynchronising(ReportingFeedback):
    """On news of a loss, makes the encoder's references those that the receiver will have."""

    replicates: ClassVar[bool] = True

    def encoder_settings(self, settings: EncoderSettings) -> EncoderSettings:
        if isinstance(settings.mode_decision, Simulated):
            raise ValueError(
                f"the decoders of encoder.mode_decision: simulated cannot hear feedback: "
                f"{self.kind}. Use rope"
            )
        return settings

    def control(self, receiver_model: ReceiverModel, encoder: Encoder) -> PictureControl:
        if receiver_model.out_of_step:
            encoder.decoder.become(receiver_model.expected())
            receiver_model.out_of_step = False
        if encoder.end_to_end_distortion:
            encoder.end_to_end_distortion.confirm(receiver_model.unreported)
        return NO_CONTROL


class Nack(Resynchronising):
    """On news of a loss, conceals as the receiver did, decodes again, and predicts from that.

    Wiegand, Färber, Stuhlmüller and Girod 2000, IV-D. With one reference they go back to the
    reported picture instead, which needs a second memory; here the stream stays standard.
    """

    kind: Literal["nack"] = "nack"
