"""Defines WebRTC's repair: retransmission (NACK), and key pictures on request (PLI)."""

from typing import Annotated, ClassVar, Literal

from pydantic import Field

from codec.base.duration import Duration, within
from codec.base.features import NEEDS_AN_ENCODER, Capability, Needs
from codec.resilience.feedback.base import TimedFeedback

Timer = Annotated[Duration, within("1ms", "1h")]


class Webrtc(TimedFeedback):
    """Retransmits what is missing, and sends a key picture if that fails, with libwebrtc's timers.

    The receiver asks for a packet when a later one arrives, and again each round trip. It asks for
    a key picture when too many packets are missing, or when nothing has been decodable for long.
    """

    kind: Literal["webrtc"] = "webrtc"
    nack_interval: Timer = Field(Duration(20), description="the timer that repeats requests")
    max_requests: int = Field(100, ge=1, le=1000, description="how often one packet is asked for")
    max_missing: int = Field(
        1000, ge=1, le=10**6, description="with more packets missing, a key picture is asked for"
    )
    history: Timer = Field(
        Duration(1000), description="how long the sender keeps packets; at least 3 round trips"
    )
    keyframe_timeout: Timer = Field(
        Duration(3000), description="the time without a decodable picture before it asks for one"
    )
    keyframe_interval: Timer = Field(Duration(200), description="it then asks again this often")
    keyframe_gap: Timer = Field(
        Duration(300), description="the sender honours one request in so long"
    )
    needs: ClassVar[Needs] = {
        Capability.ENCODER: NEEDS_AN_ENCODER + ". Use feedback: retransmit",
        **TimedFeedback.needs,
    }
