"""Defines the three kinds of content that a reader can find in a file."""

from typing import NamedTuple

from channel.arrays import Flags, Integers


class FlagColumn(NamedTuple):
    """These are flags of 0 and 1, whose meaning `channel.polarity` decides."""

    ones: Flags
    # The column's name, if it says that 1 marks a packet that arrived.
    arrival_name: str | None = None


class Losses(NamedTuple):
    """These are losses that the file itself marks as such, so that no polarity applies."""

    lost: Flags
    # False if they may as well be errors of bits.
    of_packets: bool = False


class Arrivals(NamedTuple):
    """These are the sequence numbers of the packets that arrived, as they were recorded."""

    numbers: Integers
    # The number at which they wrap round to 0, if that is known.
    modulus: int | None = None
    # What to tell a user who names no record of what was sent.
    notice: str | None = None
    # True if the sender may have left numbers out, so that gaps alone prove no loss.
    needs_sent: bool = False


Contents = FlagColumn | Losses | Arrivals
