"""Lists what simctl must know about a codec that an external library implements."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import ClassVar, NamedTuple

import numpy as np

from codec.base.arrays import Integers
from codec.resilience.slicing.base import Slicing
from codec.video.size import Size

OptionValues = dict[str, object]

_SHORTEST_SIDE = 16


class EncoderRequest(NamedTuple):
    """What a sweep asks of a library's encoder. It has either a `qp` or a `bitrate` in bit/s."""

    size: Size
    frame_rate: Fraction
    qp: int | None
    bitrate: int | None
    # These two periods are in pictures, and zero means never.
    intra_period: int
    refresh_period: int
    sync: Slicing

    @property
    def constant_rate_options(self) -> OptionValues:
        """FFmpeg's options for a constant bit rate with a buffer of one second."""
        return dict.fromkeys(("b", "maxrate", "bufsize"), self.bitrate)


class Library(ABC):
    """Describes one library: its names in FFmpeg, its options, and how to read its pictures."""

    # These are FFmpeg's names for the encoder and the decoder.
    encoder_name: ClassVar[str]
    decoder_name: ClassVar[str]
    # The shared libraries in PyAV's wheel that hold them, apart from FFmpeg's own.
    libraries: ClassVar[tuple[str, ...]]
    # The FFmpeg option that passes on a list of the library's own options, such as `x264-params`.
    parameters_option: ClassVar[str | None] = None
    # FFmpeg's generic codec options that this encoder reads.
    generic_options: ClassVar[tuple[str, ...]] = ("maxrate", "bufsize")
    decoder_options: ClassVar[Mapping[str, str]] = {}
    # The highest target that it accepts, in bits a second. A pass may aim far above the real rate.
    highest_bitrate: ClassVar[int] = 10**9
    # The options that write a file.
    writing_options: ClassVar[tuple[str, ...]] = ()
    # The options that read a file, each with those of its values that are not file names.
    reading_options: ClassVar[Mapping[str, tuple[str, ...]]] = {}
    # The options that name a file which a first pass writes and a second pass reads.
    statistics_options: ClassVar[tuple[str, ...]] = ()
    # Options that change the library's global tables, and so every later encoding in the process.
    process_wide_options: ClassVar[tuple[str, ...]] = ()

    @abstractmethod
    def options(self, request: EncoderRequest) -> tuple[OptionValues, OptionValues]:
        """Returns FFmpeg's options and the library's own options for this request.

        They must give low delay, use one thread, and produce the same stream every time.
        """

    @abstractmethod
    def is_key(self, first_segment: bytes) -> bool:
        """Returns whether the picture that begins with this segment is a key picture."""

    def segments(self, picture: bytes) -> tuple[bytes, ...]:
        """Splits a coded picture into the parts that can be lost separately."""
        return (picture,)

    def slice_map(self, segments: Sequence[bytes], size: Size) -> Integers:
        """Returns the number of the segment that holds each 16×16 macroblock, in raster order."""
        return np.zeros(size.macroblocks.area, np.int64)

    def extradata(self, first_segment: bytes) -> bytes:
        """Returns what the receiver knows before any packet arrives, such as parameter sets."""
        return b""


def coded_size(size: Size) -> Size:
    """Returns the size that the library codes, whose sides are even and at least 16 pixels.

    The padding is neither shown nor scored.
    """
    return Size(*(max(side, _SHORTEST_SIDE) for side in size.rounded_up(2)))
