"""Translates a feedback method into the rules by which the network repairs losses."""

from channel.network.rules import UNLIMITED, KeyRequests, Repair, Retransmission
from codec.resilience.feedback.base import Feedback, ReportingFeedback
from codec.resilience.feedback.keyframe import Keyframe
from codec.resilience.feedback.retransmit import Retransmit
from codec.resilience.feedback.srt import Srt
from codec.resilience.feedback.webrtc import Webrtc

# RTX (RFC 4588) puts the original sequence number in front of the payload.
_RTX_BYTES = 2
_MAX_REQUESTS = 100


def repair_for(feedback: Feedback) -> Repair:
    """Returns what the receiver sends back under this method, and when."""
    match feedback:
        case Retransmit():
            return Repair(Retransmission(_MAX_REQUESTS, only_in_time=True, extra_bytes=_RTX_BYTES))
        case Keyframe():
            return Repair(key_requests=KeyRequests(on_loss=True))
        case Srt():
            return Repair(Retransmission(UNLIMITED, interval_round_trips=0.5, awaits_answer=False))
        case Webrtc():
            retransmission = Retransmission(
                feedback.max_requests,
                feedback.nack_interval.ns,
                max_missing=feedback.max_missing,
                history_ns=feedback.history.ns,
                extra_bytes=_RTX_BYTES,
            )
            key_requests = KeyRequests(
                timeout_ns=feedback.keyframe_timeout.ns,
                interval_ns=feedback.keyframe_interval.ns,
                gap_ns=feedback.keyframe_gap.ns,
            )
            return Repair(retransmission, key_requests)
    return Repair(reports=isinstance(feedback, ReportingFeedback))


def asks_for_key_pictures(feedback: Feedback) -> bool:
    return repair_for(feedback).key_requests != KeyRequests()
