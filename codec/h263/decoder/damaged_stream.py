"""Parses a stream for receivers that each got it with other bits flipped."""

from collections.abc import Sequence

import numpy as np

from codec.base.arrays import Bytes, Flags, Integers
from codec.base.jit import kernel
from codec.h263.decoder.parser import Parser
from codec.h263.syntax.formats import Format
from codec.h263.syntax.parsed import ParsedPicture, Received
from codec.h263.syntax.reading import CleanParse

_NO_MORE = np.array([np.iinfo(np.int64).max])


class DamagedStream:
    """Each receiver's `flips` are sorted, and count bits from the start of the whole stream."""

    def __init__(self, form: Format, flips: Sequence[Integers], salvage: bool) -> None:
        self._parser = Parser(form, len(flips), settled=True, salvage=salvage)
        self._flips = np.concatenate([part for own in flips for part in (own, _NO_MORE)])
        self._next = np.cumsum([0, *(len(own) + 1 for own in flips[:-1])])
        self._lengths = np.empty(len(flips), np.int64)
        self._start = 0

    def parse(self, parsed: ParsedPicture, sent: CleanParse, arrived: Flags) -> Received:
        """The next picture that is not skipped. `arrived` is indexed [receiver, segment]."""
        data = np.empty((len(arrived), len(sent.data)), np.uint8)
        data[:] = sent.data
        _flip(data, self._start, self._flips, self._next)
        _close_gaps(data, sent, arrived, self._lengths)
        self._start += 8 * len(sent.data)
        versions = self._parser.parse_each(data, self._lengths, sent, parsed.residuals)
        return Received(versions, doubtful=self._parser.doubtful)


@kernel
def _flip(data: Bytes, start: int, flips: Integers, next_flip: Integers) -> None:
    for receiver in range(len(data)):
        while flips[next_flip[receiver]] < start + 8 * data.shape[1]:
            position = flips[next_flip[receiver]] - start
            data[receiver, position >> 3] ^= 128 >> (position & 7)
            next_flip[receiver] += 1


@kernel
def _close_gaps(data: Bytes, sent: CleanParse, arrived: Flags, lengths: Integers) -> None:
    for receiver in range(len(data)):
        row, length = data[receiver], 0
        for number in range(sent.segments.size):
            start, end = sent.segments[number].start >> 3, sent.segments[number].end >> 3
            if arrived[receiver, number]:
                for offset in range(end - start if length < start else 0):
                    row[length + offset] = row[start + offset]
                length += end - start
        lengths[receiver] = length
