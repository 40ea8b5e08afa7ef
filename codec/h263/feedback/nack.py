"""Implements `feedback: nack`, which resynchronises the reference pictures after a loss."""

from typing import ClassVar, Literal

from codec.base.features import (
    Condition,
    Needs,
)
from codec.h263.encoder.encoder import H263Encoder
from codec.h263.feedback.replica import ReceiverReplica, ReplicatingFeedback
from codec.model.encoder import NO_CONTROL, PictureControl


class Resynchronising(ReplicatingFeedback):
    """After a reported loss, replaces the encoder's reference pictures with the receiver's.

    These are the pictures that the receiver will have if every unreported picture arrives.
    """

    needs: ClassVar[Needs] = {
        **ReplicatingFeedback.needs,
        Condition.NO_SIMULATED_DECODERS: "the decoders of {obstacle} cannot hear {part}. Use rope",
    }

    def control_references(self, replica: ReceiverReplica, encoder: H263Encoder) -> PictureControl:
        if replica.out_of_step:
            encoder.decoder.copy_state_from(replica.expected())
            replica.out_of_step = False
        if encoder.end_to_end_distortion:
            encoder.end_to_end_distortion.clear_reported_drift(replica.unreported)
        return NO_CONTROL


class Nack(Resynchronising):
    """After a reported loss, conceals as the receiver did, decodes again, and predicts from that.

    Wiegand, Färber, Stuhlmüller and Girod 2000, IV-D. Nothing is retransmitted. With one reference
    picture, the paper goes back to the reported picture instead, which needs a second picture
    memory; here the stream stays standard.
    """

    kind: Literal["nack"] = "nack"
