"""The feedback methods that control the H.263 encoder's reference pictures.

They follow Wiegand and others (2000). Read `replica.py` first: every method here keeps a copy of
the receiver's decoder at the sender. None of them retransmits anything, unlike NACK in WebRTC.
"""

from codec.h263.feedback.ack import Ack
from codec.h263.feedback.error_model import ErrorModelling
from codec.h263.feedback.error_tracking import ErrorTracking
from codec.h263.feedback.nack import Nack
from codec.h263.feedback.replica import ReplicatingFeedback

REPLICATING_FEEDBACKS: dict[str, type[ReplicatingFeedback]] = {
    "error-tracking": ErrorTracking,
    "ack": Ack,
    "nack": Nack,
    "error-model": ErrorModelling,
}
