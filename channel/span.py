"""Lays pictures out as packets and code words, and maps losses and errors back to segments."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from channel.arrays import NO_POSITIONS, Flags, Integers, SegmentBits
from channel.fec.base import BitCode, Decoded, Runs
from channel.fec.coded import Coded, PythonStream
from channel.fec.interleaver import origins
from channel.transport import Transport

# A unit is a segment, or a fragment of one, in a packet, as in RTP's payload formats. `start` is
# its first bit in the span's stream, and `offset` is its first bit in the packet.
_UNIT = np.dtype(
    [(name, np.int64) for name in ("packet", "segment", "picture", "start", "offset", "bits")]
)


class Damage(NamedTuple):
    """This is the outcome of one pattern of bit errors. Parity packets are not counted."""

    # The packets that failed their check and were not restored, and those of them that are lost.
    failed_packets: Flags
    lost_packets: Flags
    damaged_packets: int
    # The wrong bits in the packets that were kept, counted in the span's stream.
    flips: Integers


class Span:
    """A span is a run of pictures that FEC and interleaving treat as a whole.

    `video_packets` are numbered in the order in which they were made. `packets` include the parity,
    and are indexed in the order sent. `stream_bits` is the size of the video alone, `wire_bits` is
    all that is sent, and `exposed_bits` is the part of that which the channel can flip.
    """

    def __init__(
        self,
        transport: Transport,
        pictures: Sequence[SegmentBits],
        most_pictures: int = 0,
        start: int = 0,
        python: PythonStream | None = None,
    ) -> None:
        """The first picture has the number `start`.

        With `most_pictures`, a parity group that is not full ends after so many pictures.
        A code in Python needs `python`.
        """
        self._transport = transport
        self._sizes = [sizes for each in pictures for sizes in each]
        self.segments, self.stream_bits = len(self._sizes), sum(map(sum, self._sizes))
        packets: list[tuple[int, int]] = []
        self._units = np.array([*self._lay_out(pictures, start, packets)], _UNIT)
        self.video_packets = len(packets)
        self.packet_bytes, numbers = np.array(packets, np.int64).reshape(-1, 2).T
        picture_ends = numbers.searchsorted(np.arange(len(pictures)), "right")
        most_pictures = most_pictures or len(pictures)
        python = python and python._replace(start=start)
        self._coded = Coded(
            transport.code_rules, self.packet_bytes, picture_ends, most_pictures, python
        )
        # The index of each video packet among all the packets.
        self.video_indices = self._coded.video
        self.packets = len(self._coded.packet_bytes)
        self._packet_edges = np.append(0, np.cumsum(8 * self._coded.packet_bytes))
        self.exposed_bits = self.wire_bits = int(self._packet_edges[-1])
        if isinstance(fec := transport.fec, BitCode):
            self.exposed_bits = fec.coded_bits(self._runs)
            self.wire_bits = self.exposed_bits + fec.spared_bits(self._runs)
        self.parity_bits = self.wire_bits - 8 * int(self.packet_bytes.sum())

    def _lay_out(
        self, pictures: Sequence[SegmentBits], start: int, packets: list[tuple[int, int]]
    ) -> Iterator[tuple[int, ...]]:
        """Yields each `_UNIT`'s fields, and appends each packet's length and picture to `packets`.

        A unit of a transport stream's packet may be of a later picture, and even of a later span.
        """
        trailer = self._transport.framing.trailer
        first_segment = 0
        position = 0
        for number, picture in enumerate(pictures):
            bits_left = [sum(sizes) for sizes in picture]
            ends = []
            for bits in bits_left:
                ends.append(position := position + bits)
            own = self._transport.packetise([bits // 8 for bits in bits_left], start + number)
            for segments, wire_bytes, overhead in own:
                offset = 8 * (overhead - trailer)
                for segment in segments:
                    bits = first_bit = 0
                    if segment < len(picture):
                        bits = min(bits_left[segment], 8 * (wire_bytes - trailer) - offset)
                        first_bit = ends[segment] - bits_left[segment]
                        bits_left[segment] -= bits
                    yield len(packets), first_segment + segment, number, first_bit, offset, bits
                    offset += bits
                packets.append((wire_bytes, number))
            first_segment += len(picture)

    @cached_property
    def _unit_starts(self) -> Integers:
        """The bit at which each unit begins, counted over all packets in the order sent."""
        indices = self.video_indices[self._units["packet"]]
        starts: Integers = self._packet_edges[indices] + self._units["offset"]
        return starts

    @cached_property
    def _partition_ends(self) -> Integers:
        """Where each data partition ends within each unit, indexed [unit, partition]."""
        units = self._units
        sizes = np.array(self._sizes)
        ends = np.cumsum(sizes).reshape(sizes.shape)[units["segment"]]
        within: Integers = np.clip(ends - units["start"][:, None], 0, units["bits"][:, None])
        return within

    @cached_property
    def _runs(self) -> Runs:
        """The packets' bits as runs of one data partition each, for a `BitCode`."""
        starts = self._unit_starts
        # Each row has the ends of a unit's partitions, and then that of the framing after it.
        edges = np.c_[
            starts[:, None] + self._partition_ends, np.append(starts[1:], self._packet_edges[-1])
        ]
        partitions = np.tile([*range(edges.shape[1] - 1), 0], len(starts))
        pictures = self._units["picture"].repeat(edges.shape[1])
        return Runs(np.diff(edges.ravel(), prepend=0), partitions, pictures)

    def payload_of(self, video_packet: int) -> tuple[Integers, SegmentBits]:
        """Returns where each of a packet's units begins in the stream, and the units' sizes."""
        is_own = self._units["packet"] == video_packet
        sizes = np.diff(self._partition_ends[is_own], prepend=0)
        return self._units["start"][is_own], tuple(map(tuple, sizes.tolist()))

    def packets_with(self, positions: Integers) -> Integers:
        """Returns the video packet that carries each of these bits of the stream."""
        units = self._units
        order = np.argsort(units["start"])
        ranks = units["start"].searchsorted(positions, "right", order) - 1
        packets: Integers = units["packet"][order[ranks]]
        return packets

    def after_losses(self, lost: Flags) -> Flags:
        """Returns which video packets are still lost after erasure decoding.

        `lost` is (trials, packets), and the result is (trials, video packets).
        """
        return self._coded.unrecovered(lost)

    def mark_lost(self, lost_packets: Flags, arrived: Flags) -> None:
        """Clears the flags in `arrived` of the segments of which any packet was lost.

        `lost_packets` is (trials, video packets), and `arrived` is (trials, segments). It begins
        with the span's own segments.
        """
        lost_units = lost_packets.take(self._units["packet"], axis=1)
        trials, units = np.divmod(np.flatnonzero(lost_units), lost_units.shape[1])
        arrived[trials, self._units["segment"][units]] = False

    def after_errors(self, errors: Integers, keeps_damaged: bool) -> Damage:
        """Returns what is left after FEC and the packet checks, given the sorted wrong bits.

        `errors` counts among the `exposed_bits`. With `keeps_damaged`, a packet that fails its
        check is still delivered if its header is intact.
        """
        decoded = self._decode_fec(errors)
        if not (len(decoded.errors) or len(decoded.failure_starts)):
            none = np.zeros(self.video_packets, np.bool_)
            return Damage(none, none, 0, NO_POSITIONS)
        header_hit, failed_check = self._check_packets(decoded)
        indices = self.video_indices
        unrecovered = self.after_losses(failed_check[np.newaxis])[0]
        lost = unrecovered & header_hit[indices] if keeps_damaged else unrecovered
        as_received = ~lost & (unrecovered | ~failed_check[indices])
        return Damage(unrecovered, lost, *self._delivered_errors(decoded.errors, as_received))

    def _decode_fec(self, errors: Integers) -> Decoded:
        """De-interleaves the errors and runs the bit-level FEC decoder, if there is one."""
        code = self._transport.fec
        depth = self._transport.interleave
        if not (isinstance(code, BitCode) and len(errors)):
            return Decoded(errors, NO_POSITIONS, NO_POSITIONS)
        if depth > 1:
            symbols, bits = np.divmod(errors, code.symbol_bits)
            symbols = origins(
                symbols, self.exposed_bits // code.symbol_bits, code.word_symbols, depth
            )
            errors = np.sort(symbols * code.symbol_bits + bits)
        return code.decode(self._runs, errors)

    def _check_packets(self, decoded: Decoded) -> tuple[Flags, Flags]:
        """Returns two flags for each packet: its header is lost, and it fails its check.

        A packet whose header is lost always fails.
        """
        framing = self._transport.framing
        errors = decoded.errors
        edges = self._packet_edges
        indices = np.searchsorted(edges, errors, "right") - 1
        bits_before = errors - edges[indices]
        bits_after = edges[indices + 1] - 1 - errors
        in_header = bits_before < 8 * (framing.overhead - framing.trailer)
        header_hit = framing.loses_header(indices[in_header], bits_before[in_header], self.packets)
        failed_check = header_hit | framing.fails_check(
            indices[~in_header], bits_after[~in_header], self.packets
        )
        if not framing.overhead:
            # Without framing, a packet also fails if it overlaps a word that FEC gave up on.
            failures_begun = np.searchsorted(decoded.failure_starts, edges[1:])
            failed_check |= failures_begun > np.searchsorted(
                decoded.failure_ends, edges[:-1], "right"
            )
        return header_hit, failed_check

    @cached_property
    def _units_as_sent(self) -> tuple[Integers, np.ndarray]:
        """The units' first bits and the units themselves, both in the order sent."""
        order = np.argsort(self._unit_starts)
        return self._unit_starts[order], self._units[order]

    def _delivered_errors(self, errors: Integers, as_received: Flags) -> tuple[int, Integers]:
        """Returns how many packets `as_received` have errors in their payloads, and those bits."""
        starts, units = self._units_as_sent
        if not len(units):
            return 0, NO_POSITIONS
        unit_numbers = np.searchsorted(starts, errors, "right") - 1
        offsets = errors - starts[unit_numbers]
        packets = units["packet"][unit_numbers]
        kept = (unit_numbers >= 0) & (offsets < units["bits"][unit_numbers]) & as_received[packets]
        flips = np.sort(units["start"][unit_numbers[kept]] + offsets[kept])
        return np.count_nonzero(np.bincount(packets[kept])).item(), flips
