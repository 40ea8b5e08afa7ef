"""What error correction must do: add packets, or else add bits to the packets' bits.

All the codes are linear, and their decoders treat every code word alike. So a decoder is run on
the errors alone, and leaves exactly the errors that it would leave in the real bits.
"""

from abc import abstractmethod
from collections.abc import Collection
from typing import ClassVar, Literal, NamedTuple, get_args

from channel.arrays import Integers
from channel.features import (
    BIT_ERRORS,
    NO_BIT_CODE,
    Needs,
)
from channel.method import Method

# The kinds of bits in a segment, in the order sent. A stream without partitions has only the first.
Partition = Literal["headers", "vectors", "fixed", "texture"]
PARTITIONS: tuple[Partition, ...] = get_args(Partition)


def check_code_size(n: int, k: int) -> None:
    """Raises a ValueError if an (n, k) code would have more data symbols than symbols in all."""
    if k > n:
        raise ValueError(f"transport.fec.k is {k}, and cannot exceed n, which is {n}")


class Fec(Method):
    """Any method of the family."""


class NoFec(Fec):
    """Adds nothing and mends nothing."""

    kind: Literal["none"] = "none"


class Runs(NamedTuple):
    """Packets' bits in the order sent, as runs of one partition. Framing counts as headers."""

    lengths: Integers
    partitions: Integers
    pictures: Integers


class Mended(NamedTuple):
    """Positions count the packets' bits, without parity."""

    errors: Integers
    # Where each stretch that the decoder knows to be wrong begins and ends.
    failure_starts: Integers
    failure_ends: Integers


class BitCode(Fec):
    # An interleaver moves symbols of so many bits.
    symbol_bits: ClassVar[int] = 1
    needs: ClassVar[Needs] = {
        BIT_ERRORS: "{part} corrects bits, but {obstacle} loses whole packets. "
        "Use transport.fec: erasure"
    }
    rules_out: ClassVar[Collection[str]] = (NO_BIT_CODE,)

    @property
    @abstractmethod
    def word_symbols(self) -> int:
        """The length of an interleaver's row."""

    @abstractmethod
    def coded_bits(self, runs: Runs) -> int: ...

    def spared_bits(self, runs: Runs) -> int:
        """Those that cost rate, but are neither coded nor ever wrong."""
        return 0

    @abstractmethod
    def decode(self, runs: Runs, errors: Integers) -> Mended:
        """From the sorted positions of the wrong coded bits."""
