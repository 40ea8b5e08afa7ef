"""The feedback methods that steer the H.263 encoder's references, after Wiegand and others (2000).

Begin at `replica.py`: each of them keeps a copy of the receiver's decoder. None of them retransmits
anything, whatever `nack` means in WebRTC.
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
