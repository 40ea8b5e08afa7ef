"""Checks a point's network against its clip and its inputs, before anything is encoded."""

import logging
import math
from collections.abc import Iterable, Mapping

import numpy as np

from channel.call.parts import MAX_PACKETS, check_packets
from channel.capacity_traces.table import TableOptions
from channel.capacity_traces.trace import CapacityTrace
from channel.network.capacity import Capacity
from channel.network.competing import FULL_PACKET_BYTES
from channel.network.rules import NEVER, NS_PER_MS, NS_PER_SECOND
from codec.base.features import NEEDS_A_NETWORK
from codec.resilience.feedback.base import NoFeedback
from jobs.base.errors import SweepError
from jobs.plugins.fec import FecPlugin
from jobs.sweep.feedback import repair_of
from jobs.sweep.network import CapacityFile, Network, QueueLimit
from jobs.sweep.playout import Deadline, Wait
from jobs.sweep.settings import PointSettings
from jobs.trials.bottleneck import capacity_and_queue, check_queue
from jobs.trials.clip_facts import ClipFacts

logger = logging.getLogger(__name__)

MAX_PACKETS_PER_SECOND = 100_000
# If a framing sets no useful limit, packets are taken to be of Ethernet's size until they exist.
_USUAL_MTU = 1500
_LITTLE_TO_SPARE_MS = 100


def check_network(settings: PointSettings, clip: ClipFacts, trace: CapacityTrace | None) -> None:
    """Raises an error if the point's calls cannot be simulated. It must have a network."""
    assert settings.network
    transport = settings.transport
    seconds = float(clip.pictures / clip.frame_rate)
    mtu = transport.mtu or min(transport.largest_packet, _USUAL_MTU)
    capacity, queue = capacity_and_queue(settings.network, trace, round(seconds * NS_PER_SECOND))
    check_queue(queue, max(mtu, FULL_PACKET_BYTES) if settings.competing else mtu)
    if trace and QueueLimit.parse(settings.network.queue).unit == "ms":
        _note_outliers(trace)
    file = settings.network.capacity
    if trace and isinstance(file, CapacityFile) and (file.start or 0) >= trace.duration_ms:
        raise SweepError(
            f"network.capacity.start is {file.start}, but {file.path} lasts only "
            f"{trace.duration_ms / 1000:g} s."
        )
    bitrate = clip.stream.bitrate if clip.stream else settings.first_bitrate
    rate_key = "the bit rate"
    if settings.controller:
        bitrate, rate_key = settings.controller.max, "congestion.max"
    packet_rate = (bitrate or 0) / 8 / transport.largest_packet
    if packet_rate > MAX_PACKETS_PER_SECOND:
        raise SweepError(
            f"A call would send {packet_rate:,.0f} packets a second, and the limit is "
            f"{MAX_PACKETS_PER_SECOND:,}. Lower {rate_key}, or raise transport.mtu."
        )
    check_packets(packet_rate * seconds)
    _check_competing(settings, capacity, seconds)
    _check_feedback(settings, clip)
    _check_time_to_spare(settings, clip, trace)


def _check_competing(settings: PointSettings, capacity: Capacity, seconds: float) -> None:
    """Refuses a flow that never runs, and flows that could send more packets than a call may."""
    bits = 0.0
    tcp_times_ns = []
    for flow in settings.competing:
        start_ns = flow.start.ns
        stop_ns = min(round(seconds * NS_PER_SECOND), flow.stop.ns if flow.stop else NEVER)
        if stop_ns <= start_ns:
            raise SweepError(
                f"network.competing has a flow that starts at {flow.start}, and the call lasts "
                f"only {seconds:g} s. Start it sooner, or raise source.duration."
            )
        if flow.kind == "tcp":
            tcp_times_ns += [start_ns, stop_ns]
        else:
            bitrate = flow.rate or (settings.controller.max if settings.controller else 0)
            bits += bitrate * (stop_ns - start_ns) / NS_PER_SECOND
    if tcp_times_ns:
        # However many there are, they share the capacity.
        span_ns = np.array([min(tcp_times_ns), max(tcp_times_ns)])
        bits += capacity.bitrates(span_ns)[0] * np.ptp(span_ns) / NS_PER_SECOND
    if bits / 8 / FULL_PACKET_BYTES > MAX_PACKETS:
        raise SweepError(
            f"network.competing could send over {MAX_PACKETS:,} packets in a call, the limit. "
            "Shorten the flows, or lower their rate, congestion.max or network.capacity."
        )


def _check_feedback(settings: PointSettings, clip: ClipFacts) -> None:
    feedback = settings.feedback
    files = settings.encoder.options_by_role.input_files
    if files and repair_of(feedback).asks_for_key_pictures:
        raise SweepError(
            f"feedback: {feedback.kind} starts encoders during its calls, which cannot "
            f"read the file of encoder.options.{min(files)}."
        )


def _check_time_to_spare(
    settings: PointSettings, clip: ClipFacts, trace: CapacityTrace | None
) -> None:
    """Refuses a call whose pictures cannot be in time, and warns if scoring leaves little."""
    network = settings.network
    playout = settings.playout
    assert network and isinstance(playout, Wait | Deadline)
    key = "scored_after" if isinstance(playout, Wait) else "latency"
    delay_ms = network.delay + (trace.delay_quantile_ns(0) / NS_PER_MS if trace else 0)
    spare_ms = getattr(playout, key) - delay_ms
    if trace and spare_ms < 0:
        raise SweepError(
            f"playout.{key} is below the delay of {trace.name} and network.delay together, which "
            f"is at least {delay_ms:g} ms: nothing could arrive in time."
        )
    reorder_ms = 0.0
    if clip.stream and not settings.counts_latency_from_sending:
        reorder_ms = float(1000 * clip.stream.reorder_periods / clip.frame_rate)
    buffer_ms = playout.least_buffer if isinstance(playout, Wait) else 0
    if reorder_ms and spare_ms < reorder_ms + buffer_ms:
        least_ms = math.ceil(delay_ms + reorder_ms + buffer_ms)
        raise SweepError(
            f"The B pictures of {settings.source.path} wait {reorder_ms:.4g} ms for later ones, so "
            f"playout.{key} must be at least {least_ms}ms with this network.delay."
        )
    is_adaptive = isinstance(playout, Wait) and playout.buffer == "adaptive"
    takes_time = network.capacity or network.jitter or network.pacing or is_adaptive
    if isinstance(playout, Wait) and takes_time and spare_ms - reorder_ms < _LITTLE_TO_SPARE_MS:
        logger.warning(
            "playout.scored_after is less than %d ms above network.delay, so pictures that are "
            "only a little late are scored as frozen. Raise it, unless that is your limit.",
            _LITTLE_TO_SPARE_MS,
        )


def _note_outliers(trace: CapacityTrace) -> None:
    """Warns if a few moments set the mean capacity, by which a queue in milliseconds is sized."""
    seconds = min(int(trace.duration_ms / 1000), 10_000)
    edges_ns = np.linspace(0, trace.capacity.period_ns, seconds + 1).astype(int)
    bitrates = trace.capacity.bitrates(edges_ns)
    if seconds >= 10 and trace.mean_bitrate > 2 * np.quantile(bitrates, 0.9):
        logger.warning(
            "A few moments raise the mean capacity of %s to %.3g Mbit/s, over twice that of nine "
            "tenths of it. A network.queue in ms is sized by the mean: give it in kB or packets.",
            trace.name,
            trace.mean_bitrate / 1e6,
        )


def check_table_keys(traces: Mapping[CapacityFile, CapacityTrace]) -> None:
    """Refuses a key for tables that acts on none of a sweep's traces, which may be of any form."""
    given = {(key, getattr(file, key)): file for file in traces for key in TableOptions._fields}
    used = {(key, getattr(file, key)) for file, trace in traces.items() for key in trace.keys_used}
    for (key, value), file in given.items():
        if value is not None and (key, value) not in used:
            raise SweepError(
                f"network.capacity.{key}: {value} acts on no trace of the sweep. What a file "
                f"states comes first, as in {traces[file]}."
            )


def note_idle_keys(points: Iterable[PointSettings]) -> None:
    """Warns of each key of `network` that is set, and cannot act at any of these points."""
    pairs = [(settings.network, settings) for settings in points if settings.network]
    acts = {
        "queue": ("network.capacity", any(network.capacity for network, _ in pairs)),
        "reorder": ("network.jitter", any(network.jitter for network, _ in pairs)),
        "return_loss": (
            "feedback",
            any(
                each.feedback != NoFeedback() or each.controller or each.transport.fec.is_adaptive
                for _, each in pairs
            ),
        ),
    }
    for key, (needed, has_effect) in acts.items():
        default = Network.model_fields[key].default
        if not has_effect and any(getattr(network, key) != default for network, _ in pairs):
            logger.warning("network.%s does nothing here, as no point has %s.", key, needed)


def check_reports(settings: PointSettings) -> None:
    """Raises a SweepError if a loaded plug-in takes reports that would never come."""
    fec = settings.transport.fec
    if isinstance(fec, FecPlugin) and fec.is_adaptive and not settings.network:
        part = f"{fec.script.place_of(fec.entry.on_report)}: on_report"
        raise SweepError(NEEDS_A_NETWORK.format(part=part) + ".")
