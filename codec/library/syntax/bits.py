"""Reads and writes the fixed-length and Exp-Golomb fields of a header.

Bits are held as a string of 0s and 1s. Headers are short, so that is fast enough.
"""

from codec.base.errors import VideoError

# No Exp-Golomb code in H.264 or HEVC has more leading zeros.
_MAX_LEADING_ZEROS = 32


class HeaderError(VideoError):
    """A header is cut short, or holds a value that its standard does not allow."""


class BitReader:
    """Reads the fields of a header in order. Past the end, it raises a `HeaderError`.

    >>> reader = BitReader(bytes([0b101_00110, 0b011_00000]))
    >>> reader.bits(3), reader.unsigned(), reader.signed()
    (5, 5, -1)
    """

    def __init__(self, data: bytes) -> None:
        self._bits = fixed(int.from_bytes(data), 8 * len(data))
        self.position = 0

    def raw(self, count: int) -> str:
        """Returns the next `count` bits as they are."""
        taken = self._bits[self.position : self.position + count]
        if len(taken) < count:
            raise HeaderError("a header is cut short")
        self.position += count
        return taken

    def bits(self, count: int) -> int:
        """Reads u(n), an unsigned number of `count` bits."""
        return int(self.raw(count) or "0", 2)

    def flag(self) -> bool:
        return self.raw(1) == "1"

    def unsigned(self, highest: int = 1 << _MAX_LEADING_ZEROS) -> int:
        """Reads ue(v), an unsigned Exp-Golomb code, whose value may be at most `highest`."""
        first_one = self._bits.find("1", self.position, self.position + _MAX_LEADING_ZEROS + 1)
        if first_one < 0:
            raise HeaderError("a header is cut short, or damaged")
        value = self.bits(2 * (first_one - self.position) + 1) - 1
        if value > highest:
            raise HeaderError(f"a header has {value} where {highest} is the most")
        return value

    def signed(self) -> int:
        """Reads se(v), a signed Exp-Golomb code."""
        code = self.unsigned()
        return (code + 1) // 2 if code & 1 else -(code // 2)

    def since(self, position: int) -> str:
        """Returns the bits that have been read since an earlier `position`."""
        return self._bits[position : self.position]


def fixed(value: int, count: int) -> str:
    """Returns u(n): the lowest `count` bits of `value`."""
    return f"{value % (1 << count):0{count}b}" if count else ""


def unsigned(value: int) -> str:
    """Returns the Exp-Golomb code ue(v).

    >>> unsigned(0), unsigned(5)
    ('1', '00110')
    """
    return fixed(value + 1, 2 * (value + 1).bit_length() - 1)


def signed(value: int) -> str:
    """Returns the Exp-Golomb code se(v)."""
    return unsigned(2 * value - 1 if value > 0 else -2 * value)


def as_bytes(bits: str) -> bytes:
    """Returns the bits as bytes, with zeros added to fill the last."""
    bits += "0" * (-len(bits) % 8)
    return int(bits, 2).to_bytes(len(bits) // 8)
