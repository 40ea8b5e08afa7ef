"""Defines `nack` and `ack`, which recover from a loss by predicting from an older picture.

The sender only passes the reports on to a library's encoder, and needs no copy of the receiver. So
any receiver will do. H.263 has its own versions of both, in `codec/h263/feedback`.
"""

from typing import ClassVar, Literal

from pydantic import Field

from codec.base.features import NEEDS_ANOTHER_CODEC, Capability, Condition, Needs
from codec.model.encoder import Encoder, PictureControl, Recovery
from codec.resilience.decoder_settings import DecoderSettings
from codec.resilience.feedback.base import (
    LONGEST_DELAY,
    NEEDS_REAL_LINK,
    ReferenceSelection,
    Settings,
)
from codec.resilience.feedback.receiver_model import ReceiverModel
from codec.resilience.feedback.reports import PictureReport
from codec.resilience.refresh.none import NoRefresh


class LossList(ReceiverModel):
    """Gathers the reports that have come since the last picture was coded."""

    def __init__(self) -> None:
        super().__init__()
        self._lost: list[int] = []
        self._reported = 0

    def add_report(self, report: PictureReport) -> None:
        number = self._unreported[0].number
        super().add_report(report)
        self._reported = number + 1
        if report.is_damaged:
            self._lost.append(number)

    def take_control(self) -> PictureControl:
        """Returns what the encoder is to be told, and begins a new list."""
        lost, self._lost = self._lost, []
        return PictureControl(avoid=lost, reported=self._reported)


class AvoidingLosses(ReferenceSelection):
    """Tells the encoder which pictures arrived and which did not. Its `recovery` does the rest."""

    needs: ClassVar[Needs] = {
        Capability.OLDER_REFERENCES: "{part} needs {offered_by}: {obstacle} cannot be told to "
        "predict from an older picture whenever one is lost",
        Condition.REAL_PACKETS: NEEDS_REAL_LINK,
        Condition.ERROR_PROPAGATION: NEEDS_REAL_LINK,
        Condition.DAMAGE_IS_DISCARDED: "{part} relies on the receiver's older pictures, which "
        "{obstacle} could overwrite",
    }

    @property
    def shapes_clean_stream(self) -> bool:
        # The stream keeps older pictures, and must be readable after a loss.
        return True

    @property
    def spare_pictures(self) -> int:
        # The encoder reaches back as far as its library can, to allow for queues and outages.
        return 2 * LONGEST_DELAY

    def encoder_settings(self, settings: Settings) -> Settings:
        if not isinstance(dict(settings)["intra_refresh"], NoRefresh):
            raise ValueError(
                f"feedback: {self.kind} cannot recover from an older picture with "
                "encoder.intra_refresh, under which x264 keeps none. Remove one"
            )
        return settings

    def receiver_model(self, encoder: Encoder, decoder_settings: DecoderSettings) -> ReceiverModel:
        return LossList()

    def control(self, receiver_model: ReceiverModel, encoder: Encoder) -> PictureControl:
        assert isinstance(receiver_model, LossList)
        return receiver_model.take_control()


class Invalidation(AvoidingLosses):
    """Retransmits nothing, but no longer predicts from what was lost: reference invalidation.

    Wiegand, Färber, Stuhlmüller and Girod 2000, IV-D. For WebRTC's NACK, see `retransmit`. H.264,
    VP8 and VP9 go back to a picture from before the loss, as in Moonlight, or else make a key
    picture. H.263 conceals as the receiver did, and predicts from that.
    """

    kind: Literal["nack"] = "nack"
    go_back: bool = Field(
        False, description="after a loss, predict from the reported picture: not standard"
    )
    key_needs: ClassVar[dict[str, Needs]] = {
        "go_back": {Capability.REFERENCE_CONTROL: NEEDS_ANOTHER_CODEC}
    }


class Acknowledgement(AvoidingLosses):
    """Predicts from pictures that have been reported: acknowledged long-term references.

    Wiegand, Färber, Stuhlmüller and Girod 2000, IV-D. A loss then harms only its own picture. x264
    cannot pass over a picture and keep it, so in H.264 one picture in each round trip is predicted
    from before it is acknowledged.
    """

    kind: Literal["ack"] = "ack"
    recovery: ClassVar[Recovery] = Recovery.ACKNOWLEDGEMENT

    def encoder_settings(self, settings: Settings) -> Settings:
        if dict(settings)["temporal_layers"] > 1:
            raise ValueError(
                "feedback: ack chooses each picture's reference, which leaves no pattern for "
                "encoder.temporal_layers. Remove them, or use feedback: nack"
            )
        return super().encoder_settings(settings)


class LossNotification(AvoidingLosses):
    """The part of `feedback: webrtc` that `recovery: reference` adds."""

    kind: Literal["webrtc"] = "webrtc"
    recovery: ClassVar[Recovery] = Recovery.LOSS_NOTIFICATION
