"""Defines a decoder's input and output. Arrays have a row for each trial."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from codec.base.arrays import Bytes, Flags, Integers, Records
from codec.model.bitstream import Bitstream
from codec.model.macroblock import LOST
from codec.video.padding import crop
from codec.video.size import Size


class ReceivedStream(NamedTuple):
    """The losses and bit errors that one stream suffered in each of several trials."""

    # Whether each of the stream's segments arrived, indexed [trial, segment].
    arrived: Flags
    # For each trial, the sorted positions of the bits that arrived wrong, counted from the start of
    # the stream. It may be empty if no trial has any.
    flips: Sequence[Integers] = ()
    # Whether `arrived` has a flag for each macroblock instead. That is an idealisation.
    by_macroblock: bool = False

    @classmethod
    def whole(cls, bitstream: Bitstream) -> "ReceivedStream":
        """Returns one trial in which everything arrived."""
        return cls(np.ones((1, bitstream.segment_count), np.bool_))

    @classmethod
    def joined(cls, trials: Sequence["ReceivedStream"]) -> "ReceivedStream":
        """Returns single trials of one stream as a group."""
        arrived = np.concatenate([each.arrived for each in trials])
        if not any(each.flips for each in trials):
            return cls(arrived)
        no_flips = [np.empty(0, np.int64)]
        return cls(arrived, [(each.flips or no_flips)[0] for each in trials])

    @property
    def trials(self) -> int:
        return len(self.arrived)

    @property
    def has_bit_errors(self) -> bool:
        return any(map(len, self.flips))

    def select(self, rows: Integers) -> "ReceivedStream":
        """Returns only the trials in these rows."""
        flips = [self.flips[row] for row in rows.tolist()] if self.flips else ()
        return ReceivedStream(self.arrived[rows], flips, self.by_macroblock)

    def bytes_of(self, sent: Bitstream) -> list[bytes | None]:
        """Returns the bytes that the first trial received of each picture, or None if skipped."""
        return self.with_bit_errors(sent).surviving(self.arrived[0])

    def with_bit_errors(self, sent: Bitstream) -> Bitstream:
        """Returns all the segments that were sent, with the first trial's wrong bits."""
        return sent.flipped(self.flips[0]) if self.has_bit_errors else sent


class DisplayedPicture(NamedTuple):
    """A decoded picture as one viewer sees it."""

    # Flat 4:2:0, of the source's size.
    pixels: Bytes
    # The numbers of the macroblocks that were concealed.
    concealed: Integers


class DecodedPicture(NamedTuple):
    """A picture as each trial's decoder holds it.

    If the codec offers `CONCEALMENT_IN_LOOP`, `pixels` is the decoder's own reference: later
    pictures are predicted from whatever is written there.
    """

    # Flat 4:2:0, padded to whole macroblocks, indexed [trial, byte].
    pixels: Bytes
    # Indexed [trial, macroblock]. The mode is LOST where a macroblock was concealed.
    macroblock_info: Records
    # True if it is known that nothing was concealed. `macroblock_info` then need not be read, and
    # for a skipped picture it is the last picture's.
    is_intact: bool = False

    def displayed(self, size: Size) -> DisplayedPicture:
        """Returns a copy of the first trial's picture, cropped to the source's `size`."""
        is_concealed = (self.macroblock_info[0]["mode"] == LOST) & (not self.is_intact)
        pixels = crop(self.pixels[0], size.rounded_up(16), size)
        return DisplayedPicture(pixels, np.flatnonzero(is_concealed))


def in_groups(trials: int, max_size: int) -> list[Integers]:
    """Divides the trial numbers into the fewest near-equal groups of at most `max_size`.

    >>> [group.tolist() for group in in_groups(5, 4)]
    [[0, 1, 2], [3, 4]]
    """
    return np.array_split(np.arange(trials), -(-trials // max_size)) if trials else []
