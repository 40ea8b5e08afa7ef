"""Holds what a sender transmits: a stream for each description, and any side information."""

from collections.abc import Sequence

import numpy as np

from codec.base.arrays import Bytes, Integers
from codec.interface.stream import PreparedStream
from codec.model.bitstream import bits_of, with_side_bytes
from codec.model.decoding import ReceivedStream
from codec.resilience.descriptions.base import SideInformation


class Payload:
    """The descriptions laid end to end, so that one `ReceivedStream` can cover them all.

    `side_bytes` is indexed [subframe, description, byte]. A subframe's side information goes in
    front of its first segment, and is lost or damaged with that segment unless `is_assured` is set.
    """

    def __init__(
        self, streams: Sequence[PreparedStream], side_bytes: Bytes, is_assured: bool = False
    ) -> None:
        self.streams = streams
        self._side_bytes = side_bytes
        self._is_assured = is_assured
        # For each description and each of its subframes, the bits of its segments as they are sent.
        self.segment_bits = [
            [with_side_bytes(each.segment_bits, side_bytes.shape[2]) for each in stream.pictures]
            for stream in streams
        ]

    @classmethod
    def of_one(cls, stream: PreparedStream) -> "Payload":
        """Returns the payload of a single stream, which has no side information."""
        return cls([stream], np.zeros((len(stream.pictures), 1, 0), np.uint8))

    def split(self, received: ReceivedStream) -> tuple[list[ReceivedStream], SideInformation]:
        """Returns what arrived of each description's own stream, and of the side information."""
        data = self._side_bytes[:, :, np.newaxis].repeat(received.trials, axis=2)
        side = SideInformation(data, np.full(data.shape[:3], self._is_assured))
        if len(self.streams) == 1:
            return [received], side
        descriptions = []
        first_segment = first_bit = 0
        for number, subframes in enumerate(self.segment_bits):
            segment_starts = first_segment + np.cumsum([0, *map(len, subframes)])
            bit_starts = first_bit + np.cumsum([0, *map(bits_of, subframes)])
            side.arrived[: len(subframes), number] |= received.arrived[:, segment_starts[:-1]].T
            flips = [
                self._description_flips(flips_in_payload, bit_starts, data[:, number, trial])
                for trial, flips_in_payload in enumerate(
                    received.flips if received.has_bit_errors else ()
                )
            ]
            arrived = received.arrived[:, first_segment : segment_starts[-1]]
            descriptions.append(ReceivedStream(arrived, flips))
            first_segment = segment_starts[-1]
            first_bit = bit_starts[-1]
        return descriptions, side

    def _description_flips(
        self, flips_in_payload: Integers, starts: Integers, side_data: Bytes
    ) -> Integers:
        """Returns the bit errors of one trial that fall in one description, as positions in it.

        `starts` gives the bit of the payload at which each of the description's subframes begins,
        and where the last ends. Errors that fall in its side information are applied in place to
        `side_data`, which is indexed [subframe, byte].
        """
        side_bits = 8 * side_data.shape[1]
        flips_in_payload = flips_in_payload[
            (starts[0] <= flips_in_payload) & (flips_in_payload < starts[-1])
        ]
        subframes = np.searchsorted(starts, flips_in_payload, "right") - 1
        offsets = flips_in_payload - starts[subframes]
        in_side = offsets < side_bits
        if not self._is_assured:
            masks = (128 >> (offsets[in_side] & 7)).astype(np.uint8)
            np.bitwise_xor.at(side_data, (subframes[in_side], offsets[in_side] >> 3), masks)
        in_stream: Integers = (flips_in_payload - starts[0] - (subframes + 1) * side_bits)[~in_side]
        return in_stream
