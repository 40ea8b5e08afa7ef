"""Implements key pictures on request, as with RTCP's picture loss indication (PLI)."""

from typing import Literal

from codec.model.encoder import Encoder, PictureControl
from codec.resilience.feedback.base import ReportingFeedback
from codec.resilience.feedback.receiver_model import ReceiverModel


class Keyframe(ReportingFeedback):
    """Sends a key picture when a loss is reported, unless one has been sent since the loss.

    Côté 1999, 3.3.1; Al-Mualla, Canagarajah and Bull 2002, 9.8.
    """

    kind: Literal["keyframe"] = "keyframe"

    def control(self, receiver_model: ReceiverModel, encoder: Encoder) -> PictureControl:
        return PictureControl(
            intra=receiver_model.out_of_step and not receiver_model.key_picture_in_flight
        )
