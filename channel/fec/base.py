"""Defines the interface of FEC schemes, which add either parity packets or parity bits.

The codes on bits are linear, and their decoders treat every code word alike. So a decoder is run
on the error pattern alone, and leaves exactly the errors that it would leave in the real bits.
"""

from abc import abstractmethod
from collections.abc import Callable, Collection, Sequence
from fractions import Fraction
from typing import Annotated, ClassVar, Literal, NamedTuple, get_args

from pydantic import Field

from channel.arrays import Integers
from channel.features import BIT_ERRORS, NO_BIT_CODE, Needs
from channel.fec.coder import Coder, CodeRules
from channel.method import Method

# The kinds of bits in a segment, in the order sent. A stream without partitions has only the first.
Partition = Literal["headers", "vectors", "fixed", "texture"]
PARTITIONS: tuple[Partition, ...] = get_args(Partition)

Overhead = Annotated[float, Field(ge=0.001, le=1)]


def check_code_size(n: int, k: int) -> None:
    """Raises a ValueError if an (n, k) code would have more data symbols than symbols in all."""
    if k > n:
        raise ValueError(f"transport.fec.k is {k}, and cannot exceed n, which is {n}")


class Fec(Method):
    """This is the base class of every choice for `transport.fec`."""

    adds_packets: ClassVar[bool] = False

    @property
    def parity_header_bytes(self) -> int:
        """The most by which a parity packet is longer than the packets that it protects."""
        return 0

    @property
    def packet_header_bytes(self) -> int:
        """The bytes that the code adds to every packet, whether video or parity."""
        return 0

    @property
    def has_groups(self) -> bool:
        """Whether it has words or groups of a fixed size, which can be interleaved or cut short."""
        return True

    @property
    def ends_with_picture(self) -> bool:
        """Whether no parity ever spans two pictures."""
        return False

    @property
    def is_adaptive(self) -> bool:
        """Whether its parity follows the receiver's reports."""
        return False


class NoFec(Fec):
    """Adds no parity and corrects nothing."""

    kind: Literal["none"] = "none"

    @property
    def ends_with_picture(self) -> bool:
        return True


class PacketCode(Fec):
    """A packet code adds parity packets, and restores lost packets. `coder.py` has their model."""

    adds_packets: ClassVar[bool] = True
    # Whether parity is a random combination of the packets that it covers, or their XOR.
    is_ideal: ClassVar[bool]
    # The compiled step, which is given a `Coder` and an event.
    step: ClassVar[Callable[[Coder, int], None]]

    @property
    @abstractmethod
    def share(self) -> Fraction:
        """The parity packets for each video packet, before any rounding or adapting."""

    def share_for(self, packet_bytes: Sequence[int]) -> Fraction:
        """Returns the `share` in a stream whose pictures all have packets of these sizes."""
        return self.share

    def rules(self, depth: int) -> CodeRules:
        """Returns its options for its step, at this depth of interleaving."""
        return CodeRules(self.share.denominator, self.share.numerator)

    @property
    def has_groups(self) -> bool:
        return False


def exact_share(overhead: float) -> Fraction:
    """Returns an overhead as the fraction that it was written as, so that 20 % of 5 is just 1."""
    return Fraction(overhead).limit_denominator(10_000)


class Runs(NamedTuple):
    """These arrays divide the packets' bits, in the order sent, into runs of one data partition.

    Each run has a length in bits, an index into `PARTITIONS` and a picture number. Framing counts
    as headers.
    """

    lengths: Integers
    partitions: Integers
    pictures: Integers


class Decoded(NamedTuple):
    """This is what an FEC decoder leaves. Positions count the packets' bits, without parity."""

    # The bits that are still wrong.
    errors: Integers
    # Where each stretch that the decoder knows to be wrong begins and ends.
    failure_starts: Integers
    failure_ends: Integers


class BitCode(Fec):
    """A bit code adds parity to the packets' bits, and corrects bit errors."""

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
        """The length of an interleaver's row, in symbols."""

    @abstractmethod
    def coded_bits(self, runs: Runs) -> int:
        """Returns how many bits pass through the channel, parity included."""

    def spared_bits(self, runs: Runs) -> int:
        """Returns how many bits count towards the rate, but are neither coded nor ever wrong."""
        return 0

    @abstractmethod
    def decode(self, runs: Runs, errors: Integers) -> Decoded:
        """Returns the errors left after decoding, given the sorted wrong coded bits."""
