"""Lays pictures out as packets and code words, and maps losses and errors back to segments."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from channel.arrays import NO_POSITIONS, Flags, Integers, SegmentBits
from channel.fec.base import BitCode, Coded, Decoded, PacketCode, Runs
from channel.fec.interleaver import origins
from channel.transport import Transport

# A piece is a segment, or a fragment of one, in a packet. `start` is its first bit in the span's
# stream, and `offset` is its first bit in the packet.
_PIECE = np.dtype(
    [(name, np.int64) for name in ("packet", "segment", "picture", "start", "offset", "bits")]
)


class Damage(NamedTuple):
    """This is the outcome of one pattern of bit errors. Parity packets are not counted."""

    lost_packets: Flags
    damaged_packets: int
    # The wrong bits in the packets that were kept, counted in the span's stream.
    flips: Integers


class SentPackets(NamedTuple):
    """These arrays describe a span's packets, parity included, in the order sent."""

    wire_bytes: Integers
    is_video: Flags
    # Without FEC, each packet is a parity group of its own.
    groups: Integers
    # For each piece, which is a segment or a fragment of one: its packet, its segment and its
    # picture, all counted from the start of the span. The pieces are in the order of the pictures.
    piece_places: Integers
    piece_segments: Integers
    piece_pictures: Integers


class Span:
    """A span is a run of pictures that FEC and interleaving treat as one piece.

    `packets` counts the packets that carry video, which are numbered in the order in which they
    were made. A place is a position in the order of sending, after parity packets are added and
    interleaved; `places` counts those. `stream_bits` is the size of the video alone, `wire_bits` is
    all that is sent, and `exposed_bits` is the part of that which the channel can flip.
    """

    def __init__(self, transport: Transport, pictures: Sequence[SegmentBits]) -> None:
        self._transport = transport
        self._sizes = [sizes for each in pictures for sizes in each]
        self.segments, self.stream_bits = len(self._sizes), sum(map(sum, self._sizes))
        packet_bytes: list[int] = []
        self._pieces = np.array([*self._lay_out(pictures, packet_bytes)], _PIECE)
        self.packets = len(packet_bytes)
        lengths = np.array(packet_bytes)
        # This gives the place at which each of the packets in `_coded` is sent.
        self._place_of = np.arange(self.packets)
        self._coded = Coded(lengths, self._place_of, self._place_of)
        if isinstance(fec := transport.fec, PacketCode):
            self._coded = fec.with_parity(lengths)
            count = len(self._coded.groups)
            order = origins(np.arange(count), count, fec.n, transport.interleave)
            lengths = self._coded.packet_bytes[order]
            self._place_of = np.argsort(order)
        self._video_places = self._place_of[self._coded.video]
        self.places = len(lengths)
        self._packet_edges = np.append(0, np.cumsum(8 * lengths))
        self.exposed_bits = self.wire_bits = int(self._packet_edges[-1])
        if isinstance(fec, BitCode):
            self.exposed_bits = fec.coded_bits(self._runs)
            self.wire_bits = self.exposed_bits + fec.spared_bits(self._runs)

    def _lay_out(
        self, pictures: Sequence[SegmentBits], packet_bytes: list[int]
    ) -> Iterator[tuple[int, ...]]:
        """Yields each `_PIECE`'s fields, and appends each packet's length to `packet_bytes`."""
        framing = self._transport.framing
        first_segment = 0
        position = 0
        for number, picture in enumerate(pictures):
            bits_left = [sum(sizes) for sizes in picture]
            ends = []
            for bits in bits_left:
                ends.append(position := position + bits)
            for packet in self._transport.packetise([bits // 8 for bits in bits_left]):
                offset = 8 * (packet.overhead - framing.trailer)
                for segment in packet.segments:
                    bits = min(bits_left[segment], 8 * (packet.wire_bytes - packet.overhead))
                    start = ends[segment] - bits_left[segment]
                    yield len(packet_bytes), first_segment + segment, number, start, offset, bits
                    bits_left[segment] -= bits
                    offset += bits
                packet_bytes.append(packet.wire_bytes)
            first_segment += len(picture)

    @cached_property
    def _piece_starts(self) -> Integers:
        """The bit at which each piece begins, counted over all packets in the order sent."""
        places = self._video_places[self._pieces["packet"]]
        starts: Integers = self._packet_edges[places] + self._pieces["offset"]
        return starts

    @cached_property
    def _runs(self) -> Runs:
        """The packets' bits as runs of one data partition each, for a `BitCode`."""
        pieces = self._pieces
        total = self._packet_edges[-1]
        sizes = np.array(self._sizes)
        ends = np.cumsum(sizes).reshape(sizes.shape)[pieces["segment"]]
        within = np.clip(ends - pieces["start"][:, None], 0, pieces["bits"][:, None])
        # Each row has the ends of a piece's partitions, and then that of the framing after it.
        edges = np.c_[
            self._piece_starts[:, None] + within, np.append(self._piece_starts[1:], total)
        ]
        partitions = np.tile([*range(sizes.shape[1]), 0], len(pieces))
        pictures = pieces["picture"].repeat(edges.shape[1])
        lengths = np.diff(edges.ravel(), prepend=0)
        return Runs(lengths, partitions, pictures)

    @property
    def sent_packets(self) -> SentPackets:
        is_video = np.zeros(self.places, np.bool_)
        is_video[self._video_places] = True
        return SentPackets(
            np.diff(self._packet_edges) // 8,
            is_video,
            self._coded.groups[np.argsort(self._place_of)],
            self._video_places[self._pieces["packet"]],
            self._pieces["segment"],
            self._pieces["picture"],
        )

    def after_losses(self, lost: Flags) -> Flags:
        """Returns which video packets are still lost after erasure decoding.

        `lost` is (trials, places), and the result is (trials, packets).
        """
        if isinstance(self._transport.fec, PacketCode):
            return self._coded.unrecovered(lost[:, self._place_of])
        return lost

    def arrived(self, lost_packets: Flags) -> Flags:
        """Returns which segments arrived whole.

        `lost_packets` is (trials, packets), and the result is (trials, segments).
        """
        arrived = np.ones((len(lost_packets), self.segments), np.bool_)
        lost_pieces = lost_packets.take(self._pieces["packet"], axis=1)
        trials, pieces = np.divmod(np.flatnonzero(lost_pieces), lost_pieces.shape[1])
        arrived[trials, self._pieces["segment"][pieces]] = False
        return arrived

    def after_errors(self, errors: Integers, keeps_damaged: bool) -> Damage:
        """Returns what is left after FEC and the packet checks, given the sorted wrong bits.

        `errors` counts among the `exposed_bits`. With `keeps_damaged`, a packet that fails its
        check is still delivered if its header is intact.
        """
        if not len(errors):
            return Damage(np.zeros(self.packets, np.bool_), 0, NO_POSITIONS)
        decoded = self._decode_fec(errors)
        header_hit, failed_check = self._check_packets(decoded)
        places = self._video_places
        unrecovered = self.after_losses(failed_check[np.newaxis])[0]
        lost = unrecovered & header_hit[places] if keeps_damaged else unrecovered
        as_received = ~lost & (unrecovered | ~failed_check[places])
        return self._deliver(decoded.errors, lost, as_received)

    def _decode_fec(self, errors: Integers) -> Decoded:
        """De-interleaves the errors and runs the bit-level FEC decoder, if there is one."""
        code = self._transport.fec
        depth = self._transport.interleave
        if not isinstance(code, BitCode):
            return Decoded(errors, NO_POSITIONS, NO_POSITIONS)
        if depth > 1:
            symbols, bits = np.divmod(errors, code.symbol_bits)
            symbols = origins(
                symbols, self.exposed_bits // code.symbol_bits, code.word_symbols, depth
            )
            errors = np.sort(symbols * code.symbol_bits + bits)
        return code.decode(self._runs, errors)

    def _check_packets(self, decoded: Decoded) -> tuple[Flags, Flags]:
        """Returns two flags for each place: its header is lost, and it fails its check.

        A packet whose header is lost always fails.
        """
        framing = self._transport.framing
        errors = decoded.errors
        edges = self._packet_edges
        places = np.searchsorted(edges, errors, "right") - 1
        bits_before = errors - edges[places]
        bits_after = edges[places + 1] - 1 - errors
        in_header = bits_before < 8 * (framing.overhead - framing.trailer)
        header_hit = framing.loses_header(places[in_header], bits_before[in_header], self.places)
        failed_check = header_hit | framing.fails_check(
            places[~in_header], bits_after[~in_header], self.places
        )
        if not framing.overhead:
            # Without framing, a packet also fails if it overlaps a word that FEC gave up on.
            failures_begun = np.searchsorted(decoded.failure_starts, edges[1:])
            failed_check |= failures_begun > np.searchsorted(
                decoded.failure_ends, edges[:-1], "right"
            )
        return header_hit, failed_check

    @cached_property
    def _pieces_as_sent(self) -> tuple[Integers, np.ndarray]:
        """The pieces' first bits and the pieces themselves, both in the order sent."""
        order = np.argsort(self._piece_starts)
        return self._piece_starts[order], self._pieces[order]

    def _deliver(self, errors: Integers, lost: Flags, as_received: Flags) -> Damage:
        """Maps the errors in the payloads of the packets `as_received` to bits of the stream."""
        starts, pieces = self._pieces_as_sent
        piece_numbers = np.searchsorted(starts, errors, "right") - 1
        offsets = errors - starts[piece_numbers]
        packets = pieces["packet"][piece_numbers]
        kept = (
            (piece_numbers >= 0) & (offsets < pieces["bits"][piece_numbers]) & as_received[packets]
        )
        flips = np.sort(pieces["start"][piece_numbers[kept]] + offsets[kept])
        return Damage(lost, np.count_nonzero(np.bincount(packets[kept])).item(), flips)
