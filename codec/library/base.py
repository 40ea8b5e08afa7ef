"""What simctl must know of a codec that a library implements."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import ClassVar, NamedTuple

import numpy as np

from codec.base.arrays import Integers
from codec.resilience.slicing.base import Slicing
from codec.video.size import Size

Values = dict[str, object]

_SHORTEST_SIDE = 16


class EncoderRequest(NamedTuple):
    """What a sweep asks of an encoder. It has a `qp` or a `bitrate`."""

    size: Size
    frame_rate: Fraction
    qp: int | None
    bitrate: int | None
    # In pictures; zero for never.
    intra_period: int
    refresh_period: int
    sync: Slicing

    @property
    def steady_rate(self) -> Values:
        """FFmpeg's options for a buffer of one second."""
        return dict.fromkeys(("b", "maxrate", "bufsize"), self.bitrate)


class Library(ABC):
    # FFmpeg's names for the two; and the files of PyAV's wheel that hold them, but for FFmpeg's.
    encoder_name: ClassVar[str]
    decoder_name: ClassVar[str]
    libraries: ClassVar[tuple[str, ...]]
    # FFmpeg's option that passes on the library's own, and its general ones that the encoder reads.
    parameters_option: ClassVar[str | None] = None
    general_options: ClassVar[tuple[str, ...]] = ("maxrate", "bufsize")
    decoder_options: ClassVar[Mapping[str, str]] = {}
    # The most that it takes as a target, in bits a second. A pass may aim far above the real rate.
    highest_bitrate: ClassVar[int] = 10**9
    # Its options that name files: those that write one; those that read one, each with the values
    # that are no file; and those that a first pass writes and a second pass reads.
    writing_options: ClassVar[tuple[str, ...]] = ()
    reading_options: ClassVar[Mapping[str, tuple[str, ...]]] = {}
    statistics_options: ClassVar[tuple[str, ...]] = ()
    # Options that change the library's global tables, and so every later encoding in the process.
    lasting_options: ClassVar[tuple[str, ...]] = ()

    @abstractmethod
    def options(self, request: EncoderRequest) -> tuple[Values, Values]:
        """FFmpeg's options and the library's own: low delay, one thread, the same every time."""

    @abstractmethod
    def is_key(self, first_segment: bytes) -> bool:
        """Returns whether the picture that begins with this segment is a key picture."""

    def segments(self, picture: bytes) -> tuple[bytes, ...]:
        return (picture,)

    def slice_map(self, segments: Sequence[bytes], size: Size) -> Integers:
        """For each 16×16 macroblock of a picture, the segment that holds it."""
        return np.zeros(size.macroblocks.area, np.int64)

    def extradata(self, first_segment: bytes) -> bytes:
        """What the receiver knows before any packet arrives."""
        return b""


def coded_size(size: Size) -> Size:
    """The libraries take only even sides. What is added is neither shown nor scored."""
    return Size(*(max(side, _SHORTEST_SIDE) for side in size.rounded_up(2)))
