"""Parses a stream for several receivers, each of which has its own bit errors."""

from collections.abc import Sequence

import numpy as np

from codec.base.arrays import Bytes, Flags, Integers
from codec.base.jit import kernel
from codec.h263.decoder.parser import Parser
from codec.h263.syntax.formats import Format
from codec.h263.syntax.parsed import ParsedPicture, Received
from codec.h263.syntax.reading import CleanParse

# This ends each receiver's list of bit errors: it lies beyond the end of any stream.
_SENTINEL = np.array([np.iinfo(np.int64).max])


class DamagedStream:
    """Applies each receiver's losses and bit errors to a stream, and parses it picture by picture.

    `flips` has each receiver's sorted positions of bit errors, counted from the start of the
    stream.
    """

    def __init__(self, stream_format: Format, flips: Sequence[Integers], salvage: bool) -> None:
        self._parser = Parser(stream_format, len(flips), settled=True, salvage=salvage)
        self._flips = np.concatenate([part for own in flips for part in (own, _SENTINEL)])
        self._next_flip = np.cumsum([0, *(len(own) + 1 for own in flips[:-1])])
        self._lengths = np.empty(len(flips), np.int64)
        self._start_bit = 0

    def parse(self, parsed: ParsedPicture, sent: CleanParse, arrived: Flags) -> Received:
        """Returns what each receiver parses of the next picture that is not skipped.

        `parsed` and `sent` describe the undamaged picture. `arrived` is indexed [receiver,
        segment].
        """
        data = np.empty((len(arrived), len(sent.data)), np.uint8)
        data[:] = sent.data
        _flip_bits(data, self._start_bit, self._flips, self._next_flip)
        _remove_lost_segments(data, sent, arrived, self._lengths)
        self._start_bit += 8 * len(sent.data)
        versions = self._parser.parse_each(data, self._lengths, sent, parsed.residuals)
        return Received(versions, doubtful=self._parser.doubtful)


@kernel
def _flip_bits(data: Bytes, start_bit: int, flips: Integers, next_flip: Integers) -> None:
    """Inverts the bits in error in `data`, (receivers, bytes), in place.

    `data` holds copies of the picture that begins at `start_bit` of the stream. `flips` has all
    receivers' bit positions end to end. `next_flip`, (receivers,), has each one's index into
    `flips`, and is advanced past this picture.
    """
    for receiver in range(len(data)):
        while flips[next_flip[receiver]] < start_bit + 8 * data.shape[1]:
            position = flips[next_flip[receiver]] - start_bit
            data[receiver, position >> 3] ^= 128 >> (position & 7)
            next_flip[receiver] += 1


@kernel
def _remove_lost_segments(data: Bytes, sent: CleanParse, arrived: Flags, lengths: Integers) -> None:
    """Moves the segments that arrived to the front of each row of `data`, (receivers, bytes).

    `arrived` is (receivers, segments). The number of bytes that remain in each row is written to
    `lengths`, (receivers,).
    """
    for receiver in range(len(data)):
        row = data[receiver]
        length = 0
        for number in range(sent.segments.size):
            start, end = sent.segments[number].start >> 3, sent.segments[number].end >> 3
            if arrived[receiver, number]:
                for offset in range(end - start if length < start else 0):
                    row[length + offset] = row[start + offset]
                length += end - start
        lengths[receiver] = length
