"""Implements key pictures on request, as with RTCP's picture loss indication (PLI)."""

from typing import ClassVar, Literal

from codec.base.features import NEEDS_AN_ENCODER, Capability, Needs
from codec.model.encoder import Encoder, PictureControl
from codec.resilience.feedback.base import ReportingFeedback
from codec.resilience.feedback.receiver_model import ReceiverModel


class Keyframe(ReportingFeedback):
    """Sends a key picture when a loss is reported, unless one has been sent since the loss.

    Côté 1999, 3.3.1; Al-Mualla, Canagarajah and Bull 2002, 9.8. Over a network, the receiver asks
    as soon as a later packet shows a picture to be incomplete, and again every 200 ms.
    """

    kind: Literal["keyframe"] = "keyframe"
    needs: ClassVar[Needs] = {Capability.ENCODER: NEEDS_AN_ENCODER, **ReportingFeedback.needs}

    def control(self, receiver_model: ReceiverModel, encoder: Encoder) -> PictureControl:
        return PictureControl(
            key=receiver_model.out_of_step and not receiver_model.key_picture_in_flight
        )
