"""What the sender does about the receiver's reports: `feedback`."""

from codec.h263.feedback.ack import Ack
from codec.h263.feedback.error_model import ErrorModelling
from codec.h263.feedback.error_tracking import ErrorTracking
from codec.h263.feedback.nack import Nack
from codec.resilience.feedback.base import Feedback, NoFeedback
from codec.resilience.feedback.keyframe import Keyframe
from codec.resilience.feedback.retransmit import Retransmit

FEEDBACKS: dict[str, type[Feedback]] = {
    "none": NoFeedback,
    "keyframe": Keyframe,
    "retransmit": Retransmit,
    "error-tracking": ErrorTracking,
    "ack": Ack,
    "nack": Nack,
    "error-model": ErrorModelling,
}
