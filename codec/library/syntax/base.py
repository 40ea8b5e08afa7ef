"""Defines what simctl learns from the headers of a library codec's stream."""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from codec.base.arrays import Flags, Integers
from codec.model.bitstream import Bitstream

# Some reasons why a stream cannot be concealed inside the decoder's loop.
SIZE_CHANGES = "its picture size changes"
NOT_ERROR_RESILIENT = (
    "it is not error-resilient, so the pictures after a loss cannot even be parsed "
    "(encode it with FFmpeg's -error-resilient default)"
)
REFERENCES_VARY = (
    "not every picture replaces the same reference, and only a lost picture itself could tell "
    "which it replaced"
)

# A longer jump in the pictures' numbers is taken for a cut or for damage, and not for a loss.
MAX_MISSING_PICTURES = 300

# A picture of a damaged file once its gaps are filled: each segment, and whether the file had it.
CompletedPicture = list[tuple[bytes, bool]]


class Unshown(bytes):
    """A stand-in that only fills a reference. Its frame gets no time stamp, and is not shown."""


class StreamSyntax:
    """The structure of one stream. Pictures are numbered in decoding order.

    This class knows only which pictures are key pictures, and takes each of the others to need the
    picture before it. A subclass that reads the headers knows more, and can write stand-ins.
    """

    def __init__(self, bitstream: Bitstream, is_key: Sequence[bool]) -> None:
        self.bitstream = bitstream
        self.is_key = is_key
        # The pictures that each picture may predict from. Their own references are implied.
        self.references: Sequence[tuple[int, ...]] = [
            () if key or not number else (number - 1,) for number, key in enumerate(is_key)
        ]
        # Whether the headers leave room for pictures that are not shown in decoding order.
        self.may_reorder = False
        # Whether a loss can leave later pictures naming a reference that the decoder does not have.
        self.may_miss_references = False
        # Whether the decoder, left to itself, goes on after wholly lost pictures without reading
        # anything from before the last key picture.
        self.skips_lost_pictures_cleanly = False
        # Why this stream cannot be concealed inside the decoder's loop, or None if it can.
        self.obstacle: str | None = "simctl writes no stand-ins for its codec"

    @property
    def extradata(self) -> bytes:
        """What the receiver knows before any packet arrives, such as parameter sets."""
        return b""

    def extradata_at(self, number: int) -> bytes:
        """Returns what a decoder must know in order to start at this picture."""
        return self.extradata

    def slice_map(self, number: int) -> Integers:
        """Returns the segment that holds each 16×16 macroblock of a picture, in raster order."""
        last_segment = len(self.bitstream.pictures[number]) - 1
        return np.full(self.bitstream.size.macroblocks.area, last_segment)

    def lost_macroblocks(self, number: int, arrived: Sequence[bool]) -> Flags | None:
        """Flags a picture's macroblocks whose segments did not arrive. Returns None for none."""
        if all(arrived):
            return None
        is_lost: Flags = np.logical_not(arrived).take(self.slice_map(number))
        return is_lost if is_lost.any() else None

    def packets(
        self, number: int, segments: Sequence[bytes], arrived: Sequence[bool]
    ) -> list[bytes]:
        """Returns what the decoder is given of a picture, of whose `segments` some `arrived`."""
        return list(compress(segments, arrived))

    def whole_packets(self, number: int) -> list[bytes]:
        """Returns what the decoder is given of a picture that has arrived whole."""
        segments = self.bitstream.pictures[number]
        return self.packets(number, segments, [True] * len(segments))

    def packets_with_stand_ins(
        self, number: int, segments: Sequence[bytes], arrived: Sequence[bool]
    ) -> list[bytes]:
        """Returns `packets`, with whatever stand-ins the decoder needs to output the picture.

        Of a lost segment, they use only its place in the stream: whether it is part of a key
        picture, and the fields that number it. A receiver can tell those from later headers.
        """
        packets = self.packets(number, segments, arrived)
        return packets if arrived[-1] else [*packets, self.stand_in(self.is_key[number])]

    def stand_in(self, is_key: bool) -> bytes:
        """Returns a grey picture that replaces the newest reference, or all if it `is_key`."""
        raise NotImplementedError

    def with_placeholders(self, gaps: Sequence[int] | None) -> list[CompletedPicture]:
        """Returns the pictures of a damaged file, with a placeholder for all that it lacks.

        `gaps` counts the pictures that the file's time stamps leave out before each picture. It is
        None if the file has no time stamps.
        """
        pictures: list[CompletedPicture] = []
        for number, segments in enumerate(self.bitstream.pictures):
            # A stream that begins with a key picture lacks nothing before it, however late it is.
            starts_whole = not number and self.is_key[0]
            for _ in range(gaps[number] if gaps and not starts_whole else 0):
                # The file does not say what was lost. Only a first picture must be a key picture.
                pictures.append([(self._placeholder(is_key=not pictures), False)])
            pictures.append([(segment, True) for segment in segments])
        return pictures

    def _placeholder(self, is_key: bool) -> bytes:
        """Returns something that reads as a picture of this stream. It is never decoded."""
        return self.bitstream.pictures[-1][-1] if self.obstacle else self.stand_in(is_key)
