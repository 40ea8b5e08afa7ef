"""Checks a point's network against its clip and its inputs, before anything is encoded."""

import logging

from channel.capacity_traces.reader import CapacityTrace
from channel.network.call import check_packets
from channel.network.rules import NS_PER_SECOND
from codec.resilience.concealment.median import Median
from codec.resilience.feedback.base import LONGEST_DELAY, ReportingFeedback
from jobs.base.errors import SweepError
from jobs.sweep.playout import Wait
from jobs.sweep.settings import PointSettings
from jobs.trials.clip_facts import ClipFacts
from jobs.trials.network.bottleneck import Bottleneck
from jobs.trials.network.repair import asks_for_key_pictures, repair_for

logger = logging.getLogger(__name__)

MAX_PACKETS_PER_SECOND = 100_000
# If a framing sets no useful limit, packets are taken to be of Ethernet's size until they exist.
_USUAL_MTU = 1500


def check_network(settings: PointSettings, clip: ClipFacts, trace: CapacityTrace | None) -> None:
    """Raises an error if the point's calls cannot be simulated. It must have a network."""
    assert settings.network
    transport = settings.transport
    seconds = float(clip.pictures / clip.frame_rate)
    mtu = transport.mtu or min(transport.largest_packet, _USUAL_MTU)
    Bottleneck(settings.network, trace, round(seconds * NS_PER_SECOND)).check_fits(mtu)
    bitrate = clip.stream.bitrate if clip.stream else settings.encoder.bitrate or transport.bitrate
    packet_rate = (bitrate or 0) / 8 / transport.largest_packet
    if packet_rate > MAX_PACKETS_PER_SECOND:
        raise SweepError(
            f"A call would send {packet_rate:,.0f} packets a second, and the limit is "
            f"{MAX_PACKETS_PER_SECOND:,}. Lower the bit rate, or raise transport.mtu."
        )
    check_packets(packet_rate * seconds)
    _check_feedback(settings, clip)
    _note_unused_concealment(settings)


def _check_feedback(settings: PointSettings, clip: ClipFacts) -> None:
    feedback = settings.feedback_at(clip.frame_rate)
    reports = isinstance(feedback, ReportingFeedback) and repair_for(feedback).reports
    if reports and dict(feedback)["delay"] > LONGEST_DELAY:
        raise SweepError(
            f"feedback: {feedback.kind} takes a round trip of at most {LONGEST_DELAY} pictures, "
            f"and network.delay makes it {dict(feedback)['delay']}."
        )
    if asks_for_key_pictures(feedback) and (files := settings.encoder.options_by_role.input_files):
        raise SweepError(
            f"feedback: {feedback.kind} starts a new encoder at each key picture, which cannot "
            f"read the file of encoder.options.{min(files)}."
        )


def _note_unused_concealment(settings: PointSettings) -> None:
    """Warns, and does not refuse, as one sweep may well set a concealment for its other schemes."""
    method = settings.decoder.concealment
    if isinstance(settings.playout, Wait) and method.is_in_loop and method != Median():
        logger.warning(
            "playout: wait shows only whole pictures, so decoder.concealment: %s does nothing "
            "there. It acts under playout: deadline.",
            method.kind,
        )
