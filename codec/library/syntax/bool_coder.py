"""The boolean arithmetic coder of VP8 and VP9, for the fields of their headers (RFC 6386, 7).

Those fields are coded with a probability of one half for every bit.
"""

from codec.library.syntax.bits import BitReader, as_bytes, fixed

_FULL_RANGE = 255


def _split(interval: int) -> int:
    """Returns the part of the interval that stands for a 0."""
    return 1 + ((interval - 1) >> 1)


class BoolReader:
    """Reads the fields at the start of a partition.

    >>> reader = BoolReader(coded_with_zeros("101" + "1", 8))
    >>> reader.bits(3), reader.flag(), reader.bits(20)
    (5, True, 0)
    """

    def __init__(self, data: bytes) -> None:
        self._source = BitReader(data)
        self._offset = self._source.bits(8)
        self._interval = _FULL_RANGE

    def flag(self) -> bool:
        split = _split(self._interval)
        is_set = self._offset >= split
        self._offset -= split * is_set
        self._interval = self._interval - split if is_set else split
        shift = 8 - self._interval.bit_length()
        self._interval <<= shift
        self._offset = self._offset << shift | self._source.bits(shift)
        return is_set

    def bits(self, count: int) -> int:
        """Reads an unsigned number of `count` bits."""
        return sum(self.flag() << place for place in reversed(range(count)))

    def skip_optional(self, fields: int, count: int) -> None:
        """Skips so many fields, each of which is a flag and, if that is set, `count` bits."""
        for _ in range(fields):
            self.bits(count * self.flag())


def coded_with_zeros(bits: str, zero_bytes: int) -> bytes:
    """Returns a partition that decodes as `bits`, and then as 0 whatever the probabilities.

    The code is the very bottom of the interval that `bits` leave, and a 0 always takes the bottom
    part of an interval. The decoder uses up the `zero_bytes` that follow as it goes.
    """
    bottom = 0
    interval = _FULL_RANGE
    length = 8
    for bit in bits:
        split = _split(interval)
        if bit == "1":
            bottom += split
        interval = interval - split if bit == "1" else split
        shift = 8 - interval.bit_length()
        bottom <<= shift
        interval <<= shift
        length += shift
    return as_bytes(fixed(bottom, length)) + bytes(zero_bytes)
