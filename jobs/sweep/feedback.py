"""Defines the choices for `feedback`, and the rules that each gives the two ends of a call.

A call's `Repair` has separate parts: retransmission, key pictures on request, and picture reports
for reference selection. Each name here is a preset of those.
"""

from abc import abstractmethod
from collections.abc import Collection, Mapping
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from channel.endpoints.rules import KeyRequests, Repair, Retransmission
from channel.network.rules import NS_PER_MS, UNLIMITED
from codec.base.duration import Duration, within
from codec.base.features import (
    NEEDS_A_NETWORK,
    NEEDS_AN_ENCODER,
    NEEDS_ANOTHER_CODEC,
    Capability,
    Condition,
    Needs,
)
from codec.registry import REFERENCE_SELECTIONS
from codec.resilience.feedback.base import (
    LONGEST_DELAY,
    Feedback,
    NoFeedback,
    ReferenceSelection,
    ReportingFeedback,
)
from codec.resilience.feedback.older_references import LossNotification

Timer = Annotated[Duration, within("1ms", "1h")]

# RTX (RFC 4588) puts the original sequence number in front of the payload.
_RTX_BYTES = 2
_MAX_REQUESTS = 100
_RESENDING_MARGIN_NS = 5 * NS_PER_MS
# These are the usual intervals of libwebrtc's transport feedback, and of SRT's ACKs.
REPORT_INTERVAL_NS = 50 * NS_PER_MS
_SRT_REPORT_INTERVAL_NS = 10 * NS_PER_MS


class Preset(Feedback):
    """Feedback that needs nothing of the encoder but, perhaps, a key picture."""

    rules_out: ClassVar[Collection[str]] = (Condition.OPEN_LOOP,)

    @abstractmethod
    def repair(self, period_ns: int | None) -> Repair:
        """Returns the rules over a network, or else those that count frame periods this long."""


class RequestingKeyPictures(Preset):
    """Feedback in which the receiver may ask for a key picture."""

    live: bool = Field(
        False,
        description="whether each call over a network is encoded anew, and not put together from "
        "cached branches",
    )
    key_needs: ClassVar[Mapping[str, Needs]] = {
        "live": {
            Capability.LIVE_ENCODER: NEEDS_ANOTHER_CODEC,
            Condition.TIMED_LINK: "{part} is for a network. Without one, every call is live",
        }
    }


class Keyframe(RequestingKeyPictures, ReportingFeedback):
    """Sends a key picture when a loss is reported, unless one has been sent since the loss.

    Côté 1999, 3.3.1; Al-Mualla, Canagarajah and Bull 2002, 9.8. Over a network, the receiver asks
    as soon as a later packet shows a picture to be incomplete, and again every 200 ms.
    """

    kind: Literal["keyframe"] = "keyframe"
    needs: ClassVar[Needs] = {Capability.ENCODER: NEEDS_AN_ENCODER, **ReportingFeedback.needs}

    def repair(self, period_ns: int | None) -> Repair:
        rules = KeyRequests(on_loss=True)
        return Repair(key_requests=rules._replace(interval_ns=period_ns or rules.interval_ns))


class Retransmit(ReportingFeedback, Preset):
    """Resends each missing packet, for as long as it can arrive before its picture is shown.

    Côté 1999, 3.3.1. Retransmissions go through the same lossy channel, and count against
    `transport.bitrate`. Over a network, the receiver asks once a round trip.
    """

    kind: Literal["retransmit"] = "retransmit"
    deadline: int | None = Field(
        None,
        ge=1,
        le=10 * LONGEST_DELAY,
        description="the play-out delay in pictures; by default, `delay`",
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.playout_delay < self.delay:
            raise ValueError(
                f"nothing sent again can meet feedback.deadline {self.deadline} "
                f"with feedback.delay {self.delay}"
            )
        return self

    @property
    def playout_delay(self) -> int:
        """The time that a receiver without a network waits for a picture, in frame periods."""
        return self.deadline or self.delay

    def repair(self, period_ns: int | None) -> Repair:
        if period_ns is None:
            rules = Retransmission(_MAX_REQUESTS, only_in_time=True, extra_bytes=_RTX_BYTES)
            return Repair(rules, report_interval_ns=REPORT_INTERVAL_NS)
        # The receiver says once a period what it lacks.
        rules = Retransmission(UNLIMITED, period_ns, only_in_time=True)
        return Repair(rules._replace(awaits_answer=False, asks_at_once=False))


class Webrtc(RequestingKeyPictures):
    """Retransmits what is missing, and sends a key picture if that fails, as libwebrtc does.

    The receiver asks for a packet when a later one arrives, and again each round trip. It asks for
    a key picture when too many packets are missing, or when nothing has been shown for long. The
    sender paces its packets, and its FEC protects only the base layer. With `recovery: reference`
    it is also told of each incomplete picture, and goes back to an older one if it still has one.
    """

    kind: Literal["webrtc"] = "webrtc"
    recovery: Literal["keyframe", "reference"] = Field(
        "keyframe",
        description="with reference, loss notifications make the sender predict from a picture "
        "that arrived",
    )
    nack_interval: Timer = Field(Duration(20), description="the timer that repeats requests")
    max_requests: int = Field(
        _MAX_REQUESTS, ge=1, le=1000, description="how often one packet is asked for"
    )
    max_missing: int = Field(
        1000, ge=1, le=10**6, description="with more packets missing, a key picture is asked for"
    )
    history: Timer = Field(
        Duration(1000), description="the sender keeps a packet for at least so long"
    )
    keyframe_timeout: Timer = Field(
        Duration(3000), description="it asks for one each time that nothing is shown for so long"
    )
    keyframe_interval: Timer = Field(
        Duration(200),
        description="it asks this often until the first picture, and never so soon after a packet "
        "of a key picture",
    )
    keyframe_gap: Timer = Field(
        Duration(300), description="the sender honours one request in so long"
    )
    needs: ClassVar[Needs] = {
        Capability.ENCODER: NEEDS_AN_ENCODER + ". Use feedback: retransmit",
        Condition.TIMED_LINK: NEEDS_A_NETWORK,
    }
    key_needs: ClassVar[Mapping[str, Needs]] = {
        **RequestingKeyPictures.key_needs,
        "recovery": {Capability.LOSS_NOTIFICATION: NEEDS_ANOTHER_CODEC},
    }

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.live and self.recovery == "reference":
            raise ValueError(
                "with feedback.recovery: reference, every call is live already. Remove "
                "feedback.live"
            )
        return self

    def repair(self, period_ns: int | None) -> Repair:
        retransmission = Retransmission(
            self.max_requests,
            self.nack_interval.ns,
            max_missing=self.max_missing,
            history_ns=self.history.ns,
            margin_ns=_RESENDING_MARGIN_NS,
            extra_bytes=_RTX_BYTES,
        )
        key_requests = KeyRequests(
            timeout_ns=self.keyframe_timeout.ns,
            interval_ns=self.keyframe_interval.ns,
            gap_ns=self.keyframe_gap.ns,
        )
        reports_pictures = self.recovery == "reference"
        return Repair(retransmission, key_requests, reports_pictures, REPORT_INTERVAL_NS)


class Srt(Preset):
    """Retransmits a missing packet until its picture is due, with SRT's timers.

    The receiver asks at once on a gap, and then every half round trip, or every 20 ms if that is
    longer. SRT's own latency setting is `playout.latency` less `network.delay`.
    """

    kind: Literal["srt"] = "srt"
    needs: ClassVar[Needs] = {Condition.TIMED_LINK: NEEDS_A_NETWORK}

    def repair(self, period_ns: int | None) -> Repair:
        rules = Retransmission(UNLIMITED, interval_round_trips=0.5, awaits_answer=False)
        return Repair(rules, report_interval_ns=_SRT_REPORT_INTERVAL_NS)


FEEDBACKS: dict[str, type[Feedback]] = {
    "none": NoFeedback,
    "keyframe": Keyframe,
    "retransmit": Retransmit,
    "webrtc": Webrtc,
    "srt": Srt,
    **REFERENCE_SELECTIONS,
}


def repair_of(feedback: Feedback, period_ns: int | None = None) -> Repair:
    """Returns what the receiver sends back. Without a network, it does so every `period_ns`."""
    if isinstance(feedback, Preset):
        return feedback.repair(period_ns)
    if isinstance(feedback, ReferenceSelection):
        return Repair(reports_pictures=True, reports_are_final=feedback.replicates)
    return Repair()


def selection_of(feedback: Feedback) -> ReferenceSelection | None:
    """Returns the method by which this feedback changes the encoder's references, if it does."""
    if isinstance(feedback, Webrtc) and feedback.recovery == "reference":
        return LossNotification()
    return feedback if isinstance(feedback, ReferenceSelection) else None
