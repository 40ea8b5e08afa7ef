"""Checks a point's `network` against the values of its other sections."""

from channel.control.base import Controller
from channel.fec.base import BitCode
from channel.framing import TsFraming
from channel.models.base import Channel
from channel.transport import Transport
from codec.resilience.descriptions.base import Descriptions
from codec.resilience.feedback.base import Feedback, ReferenceSelection
from jobs.sweep.feedback import RequestingKeyPictures, Srt
from jobs.sweep.network import Network
from jobs.sweep.playout import Deadline, Playout, Untimed, Wait

_USE_A_DEADLINE = "Set playout: {kind: deadline, latency: 200ms}, or another latency"
# The options of feedback that count in pictures, and what takes their place over a network.
_REPLACED = {
    "delay": "the round trip, which is twice network.delay,",
    "loss": "network.return_loss",
    "deadline": "playout.latency",
}


def check_link(channel: Channel, transport: Transport) -> None:
    """Raises a ValueError unless whole packets are what the link loses."""
    if channel.flips_bits:
        raise ValueError(
            f"channel: {channel.kind} flips bits, and a network only loses packets. Use a channel "
            "such as bernoulli, gilbert or trace"
        )
    if isinstance(transport.fec, BitCode):
        raise ValueError(
            f"transport.fec: {transport.fec.kind} corrects bits, and a network only loses packets. "
            "Use a packet code, such as xor or erasure"
        )
    if transport.loses_macroblocks:
        raise ValueError("a network carries packets, and cannot have transport.loses: macroblocks")


def check_playout(network: Network, playout: Playout, descriptions: Descriptions) -> None:
    """Raises a ValueError unless this play-out can show pictures over this network."""
    if isinstance(playout, Untimed):
        raise ValueError("with a network, playout is wait or deadline")
    if isinstance(playout, Deadline) and playout.latency < network.delay:
        raise ValueError(
            f"playout.latency is {playout.latency}, below network.delay, which is {network.delay}: "
            "nothing could arrive in time. The latency counts from capture, and includes the delay"
        )
    if not isinstance(playout, Wait):
        return
    if playout.scored_after < network.delay + playout.least_buffer:
        raise ValueError(
            f"playout.scored_after is {playout.scored_after}, below network.delay and "
            f"playout.buffer together ({network.delay} and {playout.least_buffer}): no picture "
            "could be shown in time to be scored. Raise it"
        )
    if descriptions.count > 1:
        raise ValueError(
            f"descriptions: {descriptions.kind} fills in what is missing, and playout: wait shows "
            f"only whole pictures. {_USE_A_DEADLINE}"
        )


def check_feedback(feedback: Feedback, playout: Playout) -> None:
    """Raises a ValueError unless this feedback can work over a network, with this play-out."""
    if isinstance(playout, Wait) and (_replicates(feedback) or isinstance(feedback, Srt)):
        raise ValueError(
            f"feedback: {feedback.kind} goes on without a packet that is too late, and playout: "
            f"wait never does. {_USE_A_DEADLINE}"
        )
    fields = type(feedback).model_fields
    for key, replacement in _REPLACED.items():
        if key in fields and getattr(feedback, key) != fields[key].default:
            raise ValueError(f"with a network, {replacement} replaces feedback.{key}. Remove it")


def check_congestion(
    controller: Controller, descriptions: Descriptions, transport: Transport, feedback: Feedback
) -> None:
    """Raises a ValueError unless a controller can steer a sender that has these methods."""
    part = f"congestion: {controller.kind}"
    if descriptions.count > 1:
        raise ValueError(
            f"{part} steers one encoder, and cannot work with descriptions: {descriptions.kind}"
        )
    if isinstance(transport.framing, TsFraming):
        raise ValueError(
            f"{part} cannot steer the transport stream of transport.framing: "
            f"{transport.framing.kind}. Use rtp or rtp-payload"
        )
    if _replicates(feedback) or isinstance(feedback, Srt):
        raise ValueError(
            f"{part} cannot work with feedback: {feedback.kind}. Use none, keyframe, retransmit "
            "or webrtc, or else nack or ack on h264, vp8 or vp9"
        )
    if isinstance(feedback, RequestingKeyPictures) and feedback.live:
        raise ValueError(f"under {part}, every call is live already. Remove feedback.live")


def _replicates(feedback: Feedback) -> bool:
    return isinstance(feedback, ReferenceSelection) and feedback.replicates
