"""What the sender does about the receiver's reports: `feedback`."""

from codec.feedback.ack import Ack
from codec.feedback.base import Feedback, NoFeedback
from codec.feedback.error_model import ErrorModelling
from codec.feedback.error_tracking import ErrorTracking
from codec.feedback.keyframe import Keyframe
from codec.feedback.nack import Nack
from codec.feedback.retransmit import Retransmit

FEEDBACKS: dict[str, type[Feedback]] = {
    "none": NoFeedback,
    "keyframe": Keyframe,
    "retransmit": Retransmit,
    "error-tracking": ErrorTracking,
    "ack": Ack,
    "nack": Nack,
    "error-model": ErrorModelling,
}
