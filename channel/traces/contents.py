"""The three things that a reader can find in a file."""

from typing import NamedTuple

from channel.arrays import Flags, Integers


class FlagColumn(NamedTuple):
    """Flags of 0 and 1, to which `channel.polarity` applies."""

    ones: Flags
    # The column's name, if it says that 1 marks a packet that arrived.
    arrival_name: str | None = None


class Losses(NamedTuple):
    """Losses that the file itself calls so."""

    lost: Flags
    # False if they may as well be errors of bits.
    of_packets: bool = False


class Arrivals(NamedTuple):
    """The sequence numbers of the packets that arrived, as they were recorded."""

    numbers: Integers
    # The number at which they wrap round to 0, if that is known.
    modulus: int | None = None
    # What to tell a user who names no record of what was sent.
    notice: str | None = None
    # True if the sender may have left numbers out, so that gaps alone prove no loss.
    needs_sent: bool = False


Contents = FlagColumn | Losses | Arrivals
