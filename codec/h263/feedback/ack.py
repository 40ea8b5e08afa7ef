from typing import ClassVar, Literal

from codec.h263.encoder.encoder import Encoder, PictureControl
from codec.h263.encoder.settings import EncoderSettings
from codec.h263.feedback.nack import Resynchronising
from codec.resilience.feedback.receiver_model import ReceiverModel

# So many reports may be lost in a row before the last picture reported leaves the memory.
_LOST_REPORTS = 8


class Ack(Resynchronising):
    """Predicts only from pictures that have been reported, as the receiver concealed them.

    Wiegand, Färber, Stuhlmüller and Girod 2000, IV-D. Not standard: each picture header says how
    many newer pictures to pass over. Until an intra picture is reported, it is the one reference.
    """

    kind: Literal["ack"] = "ack"
    shapes_clean_stream: ClassVar[bool] = True

    @property
    def spare_pictures(self) -> int:
        return self.delay - 1 + _LOST_REPORTS

    def encoder_settings(self, settings: EncoderSettings) -> EncoderSettings:
        if settings.estimate:
            raise ValueError(
                f"encoder.mode_decision: {settings.mode_decision.kind} has no drift to estimate "
                "with feedback: ack"
            )
        return settings

    def control(self, receiver_model: ReceiverModel, encoder: Encoder) -> PictureControl:
        return super().control(receiver_model, encoder)._replace(lag=receiver_model.unreported)
