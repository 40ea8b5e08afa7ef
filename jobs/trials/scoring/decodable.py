"""Play-out decides which of the segments that arrived the decoder is given."""

from collections.abc import Sequence

import numpy as np

from codec.base.arrays import Flags, Integers
from codec.model.coded_picture import CodedPicture
from codec.model.decoding import ReceivedStream
from jobs.trials.payload import Payload


class Playout:
    """Passes on whatever arrived, and leaves the missing macroblocks to concealment."""

    def admit(self, payload: Payload, received: ReceivedStream) -> ReceivedStream:
        """Returns the part of the received data that the decoder is given."""
        return received


class FreezingPlayout(Playout):
    """Passes on only complete pictures whose reference pictures were passed on too.

    After a loss, the viewer therefore sees the last good picture until a key picture arrives
    complete.
    """

    def admit(self, payload: Payload, received: ReceivedStream) -> ReceivedStream:
        ends = np.cumsum([stream.bitstream.segment_count for stream in payload.streams])
        parts = np.split(received.arrived, ends[:-1], axis=1)
        admitted = [
            decodable_segments(stream.pictures, arrived)
            for stream, arrived in zip(payload.streams, parts, strict=True)
        ]
        return received._replace(arrived=np.hstack(admitted), parsed=())


def decodable_segments(pictures: Sequence[CodedPicture], arrived: Flags) -> Flags:
    """Flags the segments of the pictures that can be decoded exactly, indexed [trial, segment]."""
    counts = np.array([len(picture.segments) for picture in pictures])
    # Indexed [picture, trial]. It begins as whether the picture itself arrived whole.
    is_decodable: Flags = np.equal(lost_segments(counts, arrived).T, 0, order="C")
    for picture in pictures:
        for reference in picture.references:
            is_decodable[picture.number] &= is_decodable[reference]
    return is_decodable.T.repeat(counts, axis=1)


def lost_segments(counts: Integers, arrived: Flags) -> Integers:
    """Returns how many segments each picture lost, indexed [trial, picture].

    `counts` has the number of segments in each picture, and `arrived` is indexed [trial, segment].
    """
    rows, segments = np.divmod(np.flatnonzero(~arrived), arrived.shape[1])
    cells = rows * len(counts) + np.arange(len(counts)).repeat(counts)[segments]
    return np.bincount(cells, minlength=len(arrived) * len(counts)).reshape(-1, len(counts))
