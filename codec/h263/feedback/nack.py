"""Implements `feedback: nack`, which resynchronises the reference pictures after a loss."""

from typing import ClassVar, Literal

from pydantic import Field

from codec.base.features import Condition, Needs
from codec.h263.encoder.encoder import H263Encoder
from codec.h263.encoder.settings import H263Settings
from codec.h263.feedback.replica import ReceiverReplica, ReplicatingFeedback
from codec.model.encoder import NO_CONTROL, PictureControl
from codec.resilience.feedback.base import Settings

# This many reports may be lost in a row before the last reported picture leaves the picture buffer.
_MAX_LOST_REPORTS = 8


class Resynchronising(ReplicatingFeedback):
    """After a reported loss, replaces the encoder's reference pictures with the receiver's.

    These are the pictures that the receiver will have if every unreported picture arrives.
    """

    needs: ClassVar[Needs] = {
        **ReplicatingFeedback.needs,
        Condition.NO_SIMULATED_DECODERS: "the decoders of {obstacle} cannot hear {part}. Use rope",
    }

    @property
    def longest_lag(self) -> int:
        """How many newer pictures a picture may have to pass over, to reach a reported one."""
        return self.delay - 1 + _MAX_LOST_REPORTS

    def control_references(self, replica: ReceiverReplica, encoder: H263Encoder) -> PictureControl:
        if replica.out_of_step:
            replica.resynchronise(encoder)
        if encoder.end_to_end_distortion:
            encoder.end_to_end_distortion.clear_reported_drift(replica.unreported)
        return NO_CONTROL


class ActingOnLosses(Resynchronising):
    """Predicts from the newest pictures, unless it is to go back to one with a reported loss."""

    go_back: bool = Field(
        False, description="after a loss, predict from the reported picture: not standard"
    )

    @property
    def shapes_clean_stream(self) -> bool:
        # The stream's headers say how many spare pictures the receiver must keep.
        return self.go_back

    @property
    def spare_pictures(self) -> int:
        return self.longest_lag if self.go_back else 0

    def encoder_settings(self, settings: Settings) -> Settings:
        assert isinstance(settings, H263Settings)
        if self.go_back and settings.references > 1:
            raise ValueError(
                "feedback.go_back is for one reference picture. With more, the mode decision of "
                "feedback: error-model chooses how far to go back"
            )
        return settings

    def control_references(self, replica: ReceiverReplica, encoder: H263Encoder) -> PictureControl:
        goes_back = self.go_back and replica.out_of_step
        super().control_references(replica, encoder)
        if not goes_back:
            return NO_CONTROL
        if encoder.end_to_end_distortion:
            # No picture will predict from those that are passed over, so their drift ends here.
            encoder.end_to_end_distortion.clear_reported_drift(0)
        return PictureControl(lag=replica.unreported)


class Nack(ActingOnLosses):
    """Retransmits nothing, but predicts from the pictures as the receiver has concealed them.

    Wiegand, Färber, Stuhlmüller and Girod 2000, IV-D. For WebRTC's NACK, see `retransmit`. After a
    reported loss the sender conceals as the receiver did, and decodes again. With one reference the
    stream is standard. With `go_back`, the next picture predicts from the reported one as it was
    concealed, which is what the paper does with one reference.
    """

    kind: Literal["nack"] = "nack"
