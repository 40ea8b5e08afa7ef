"""Sends a whole stream through a channel, in many trials at once."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple, cast

import numpy as np

from channel.arrays import NO_POSITIONS, Flags, Integers, SegmentBits
from channel.fec.base import NoFec, PacketCode
from channel.fec.coded import PythonStream
from channel.fec.in_python import PictureKind, PythonCode
from channel.models.base import ErrorProcess, LossProcess, Process
from channel.span import Span
from channel.transport import Transport

# A code word or a parity group runs on into the next picture, so a picture's cost is a mean.
_AVERAGED_PICTURES = 12


class Receptions(NamedTuple):
    """This is what the receiver gets in several trials. Each field has an entry for each trial."""

    # Whether each segment arrived, as (trials, segments).
    arrived: Flags
    packets_lost: Integers
    # The wrong bits on the wire, before FEC.
    bit_errors: Integers
    # The packets that reach the decoder with wrong bits.
    packets_damaged: Integers
    # The wrong bits that reach the decoder, counted from the start of the stream.
    flips: Sequence[Integers]


def _python_stream(transport: Transport, kinds: Sequence[PictureKind]) -> PythonStream | None:
    fec = transport.fec
    return PythonStream(fec.new_coder(), kinds) if isinstance(fec, PythonCode) else None


def spans_of(
    transport: Transport,
    pictures: Sequence[SegmentBits],
    most_pictures: int = 0,
    start: int = 0,
    python: PythonStream | None = None,
) -> list[Span]:
    """Returns a span for each picture if the transport flushes, and otherwise one for them all."""
    runs = [[picture] for picture in pictures] if transport.flush else [pictures]
    return [
        Span(transport, run, most_pictures, first, python)
        for first, run in enumerate(runs, start)
        if any(run)
    ]


def stream_bits(
    transport: Transport,
    pictures: Sequence[SegmentBits],
    most_pictures: int = 0,
    kinds: Sequence[PictureKind] = (),
) -> int:
    """Returns the bits that these pictures take on the wire, with framing and FEC.

    With `most_pictures`, a parity group that is not full ends after so many pictures.
    """
    if isinstance(transport.fec, NoFec):
        sizes = ([sum(bits) // 8 for bits in each] for each in pictures)
        return 8 * sum(map(transport.wire_bytes, sizes, range(len(pictures))))
    spans = spans_of(transport, pictures, most_pictures, python=_python_stream(transport, kinds))
    return sum(span.wire_bits for span in spans)


def picture_bits(transport: Transport, picture: SegmentBits, most_pictures: int = 0) -> float:
    """Returns the mean bits on the wire of a picture in a stream of pictures like it."""
    fec = transport.fec
    if transport.ends_with_picture or not picture:
        period = transport.framing.period
        return stream_bits(transport, [picture] * period) / period
    copies = min(most_pictures or _AVERAGED_PICTURES, _AVERAGED_PICTURES)
    python = _python_stream(transport, [PictureKind()] * copies)
    span = Span(transport, [picture] * copies, python=python)
    if copies == most_pictures or not (isinstance(fec, PacketCode) and span.parity_bits):
        return span.wire_bits / copies
    # The last group would run on, so its parity is not rounded up.
    sizes = span.packet_bytes[: -(-span.video_packets // copies)].tolist()
    share = span.video_packets * float(fec.share_for(sizes)) / (span.packets - span.video_packets)
    return (span.wire_bits - (1 - share) * span.parity_bits) / copies


class Transmission:
    """A transmission is a whole stream laid out as packets, ready for any number of trials.

    The first `transport.protect_first` pictures count towards the bit rate, but never pass through
    the channel. The others are called exposed.

    If the transport loses macroblocks, each of a picture's `macroblocks` stands for both a packet
    and a segment, though the rate is still that of the real packets.

    Only a code in Python needs the pictures' `kinds`.
    """

    def __init__(
        self,
        transport: Transport,
        pictures: Sequence[SegmentBits],
        macroblocks: int = 0,
        kinds: Sequence[PictureKind] = (),
    ) -> None:
        protected = pictures[: transport.protect_first]
        exposed = pictures[transport.protect_first :]
        python = _python_stream(transport, kinds)
        protected_spans = spans_of(transport, protected, python=python)
        self._spans = spans_of(transport, exposed, start=len(protected), python=python)
        self.exposed_bits = sum(span.exposed_bits for span in self._spans)
        all_spans = [*protected_spans, *self._spans]
        self.wire_bits = sum(span.wire_bits for span in all_spans)
        self.parity_bits = sum(span.parity_bits for span in all_spans)
        self.padding_bits = transport.padding_bits
        self._protected_bits = sum(sum(sizes) for picture in protected for sizes in picture)
        self.stream_bits = self._protected_bits + sum(span.stream_bits for span in self._spans)
        self._protected_segments = sum(map(len, protected))
        if transport.loses_macroblocks:
            self._protected_segments = macroblocks * sum(map(bool, protected))
            self._spans = spans_of(Transport(), [[(8,)] * macroblocks for each in exposed if each])
        # These count only the exposed packets: those that carry video, and then parity too.
        self.video_packets = sum(span.video_packets for span in self._spans)
        self.packets = sum(span.packets for span in self._spans)

    def through(
        self, process: Process, streams: Iterable[np.random.Generator], keeps_damaged: bool
    ) -> Receptions:
        """Runs one trial over the channel for each random generator in `streams`."""
        if isinstance(process, ErrorProcess):
            errors = [process.errors(random, self.exposed_bits) for random in streams]
            return self.after_errors(errors, keeps_damaged)
        losses = cast(LossProcess, process).losses
        return self.after_losses(np.array([losses(each, self.packets) for each in streams]))

    def after_losses(self, lost: Flags) -> Receptions:
        """Returns the outcome of these packet losses. `lost` is (trials, `packets`)."""
        parts = np.split(lost, np.cumsum([span.packets for span in self._spans]), axis=1)
        packets = [span.after_losses(part) for span, part in zip(self._spans, parts, strict=False)]
        zeros = np.zeros(len(lost), np.int64)
        return Receptions(
            *self._outcome(packets, len(lost)), zeros, zeros, [NO_POSITIONS] * len(lost)
        )

    def after_errors(self, errors: Sequence[Integers], keeps_damaged: bool) -> Receptions:
        """Returns the outcome of each trial's sorted wrong bits, among the `exposed_bits`."""
        spans = self._spans
        packets = [np.zeros((len(errors), span.video_packets), np.bool_) for span in spans]
        damaged = np.zeros(len(errors), np.int64)
        flips: list[list[Integers]] = [[NO_POSITIONS] for _ in errors]
        wire_starts = np.cumsum([0, *(span.exposed_bits for span in spans)])
        stream_starts = np.cumsum([self._protected_bits, *(span.stream_bits for span in spans)])
        for trial, wrong in enumerate(errors):
            edges = wrong.searchsorted(wire_starts)
            for hit in np.flatnonzero(np.diff(edges)).tolist():
                own = wrong[edges[hit] : edges[hit + 1]] - wire_starts[hit]
                damage = spans[hit].after_errors(own, keeps_damaged)
                packets[hit][trial] = damage.lost_packets
                damaged[trial] += damage.damaged_packets
                flips[trial].append(damage.flips + stream_starts[hit])
        counts = np.array([len(wrong) for wrong in errors])
        outcome = self._outcome(packets, len(errors))
        return Receptions(
            *outcome, counts, damaged, [np.concatenate(trial_flips) for trial_flips in flips]
        )

    def _outcome(self, lost_packets: Sequence[Flags], trials: int) -> tuple[Flags, Integers]:
        """Returns which segments arrived and how many packets were lost, in each trial."""
        starts = np.cumsum([self._protected_segments, *(span.segments for span in self._spans)])
        arrived = np.ones((trials, starts[-1]), np.bool_)
        for span, lost, start in zip(self._spans, lost_packets, starts, strict=False):
            span.mark_lost(lost, arrived[:, start:])
        counts = (np.count_nonzero(lost, axis=1) for lost in lost_packets)
        return arrived, sum(counts, np.zeros(trials, np.int64))
