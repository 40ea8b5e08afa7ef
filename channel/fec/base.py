"""Defines the interface of FEC schemes, which add either parity packets or parity bits.

All the codes are linear, and their decoders treat every code word alike. So a decoder is run on the
error pattern alone, and leaves exactly the errors that it would leave in the real bits.
"""

from abc import abstractmethod
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, Literal, NamedTuple, get_args

import numpy as np

from channel.arrays import Flags, Integers
from channel.features import BIT_ERRORS, NO_BIT_CODE, Needs
from channel.method import Method

# The kinds of bits in a segment, in the order sent. A stream without partitions has only the first.
Partition = Literal["headers", "vectors", "fixed", "texture"]
PARTITIONS: tuple[Partition, ...] = get_args(Partition)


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


class NoFec(Fec):
    """Adds no parity and corrects nothing."""

    kind: Literal["none"] = "none"


@dataclass(frozen=True, eq=False)
class Coded:
    """This is a run of packets with parity packets among them.

    Each packet belongs to one parity group. Once as many of a group's packets have arrived as the
    group has video packets, the others can be restored.
    """

    packet_bytes: Integers
    groups: Integers
    # The index here of each video packet.
    video: Integers

    def unrecovered(self, missing: Flags) -> Flags:
        """Returns which video packets are still missing after FEC, as (trials, video packets).

        `missing` is (trials, packets), parity included.
        """
        order, starts, parity = self._by_group
        losses = np.add.reduceat(missing[:, order], starts, axis=1, dtype=np.int64)
        has_failed = (losses > parity).take(self.groups, axis=1)
        still_missing: Flags = (missing & has_failed)[:, self.video]
        return still_missing

    @cached_property
    def _by_group(self) -> tuple[Integers | slice, Integers, Integers]:
        """The order that sorts packets by group, and each group's start there and its parity."""
        sizes = np.bincount(self.groups)
        is_sorted = (self.groups[1:] >= self.groups[:-1]).all()
        order = slice(None) if is_sorted else np.argsort(self.groups, kind="stable")
        return order, np.cumsum(sizes) - sizes, sizes - np.bincount(self.groups[self.video])


class PacketCode(Fec):
    """A packet code follows every k packets with n − k parity packets, and restores lost ones.

    Video is never held back. To interleave, a block of `depth` times k packets is dealt out to
    `depth` groups in turn, and is followed by the parity of them all, likewise in turn. A block
    that ends early gets parity in proportion, rounded up.
    """

    n: int
    k: int
    adds_packets: ClassVar[bool] = True
    # Whether any parity packet restores any packet. If not, each covers packets of its own.
    is_ideal: ClassVar[bool]

    def with_parity(self, packet_bytes: Integers, block_starts: Integers, depth: int) -> Coded:
        """Inserts the parity packets among video packets of these lengths."""
        video = np.diff(block_starts, append=len(packet_bytes))
        parity = -(-video * (self.n - self.k) // self.k)
        groups = np.clip(parity, 1, np.minimum(video, depth) if self.is_ideal else None)
        video_groups = _dealt_out(video, groups)
        longest = np.zeros(groups.sum(), np.int64)
        np.maximum.at(longest, video_groups, packet_bytes)

        is_video = np.tile([True, False], len(video)).repeat(np.c_[video, parity].ravel())
        all_groups = np.empty(len(is_video), np.int64)
        all_groups[is_video], all_groups[~is_video] = video_groups, _dealt_out(parity, groups)
        lengths = longest[all_groups] + self.parity_header_bytes
        lengths[is_video] = packet_bytes
        return Coded(lengths, all_groups, np.flatnonzero(is_video))


def _dealt_out(packets: Integers, groups: Integers) -> Integers:
    """Returns the group of each packet, given how many packets and groups each block has.

    >>> _dealt_out(np.array([5, 2]), np.array([2, 1])).tolist()
    [0, 1, 0, 1, 0, 2, 2]
    """
    places = np.arange(packets.sum()) - (np.cumsum(packets) - packets).repeat(packets)
    firsts = np.cumsum(groups) - groups
    dealt: Integers = firsts.repeat(packets) + places % groups.repeat(packets)
    return dealt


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
