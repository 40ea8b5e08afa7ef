"""Lists what simctl must know about a codec that an external library implements."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any, ClassVar, NamedTuple

import av

from codec.interface.real_time import QpThresholds
from codec.library.syntax.base import StreamSyntax
from codec.library.syntax.bits import HeaderError
from codec.model.bitstream import Bitstream
from codec.resilience.slicing.base import Slicing
from codec.video.size import Size

OptionValues = dict[str, object]

_SHORTEST_SIDE = 16
_LOWEST_BITRATE = 1000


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
    # Whether simctl will conceal the stream inside the decoder's loop.
    concealed_in_loop: bool = False
    temporal_layers: int = 1
    # Whether a picture must be parsable after a loss, and whether key pictures are as libwebrtc's.
    is_error_resilient: bool = True
    has_webrtc_key_pictures: bool = False
    # Whether congestion control sets the rate, so that libwebrtc's real-time settings apply.
    is_adaptive: bool = False

    @property
    def constant_rate_options(self) -> OptionValues:
        """FFmpeg's options for a constant bit rate with a buffer of one second."""
        return dict.fromkeys(("b", "maxrate", "bufsize"), self.bitrate)


class FilePictures(NamedTuple):
    """The coded pictures of a file, in decoding order."""

    pictures: list[tuple[bytes, ...]]
    # Each picture's time stamp in the container's units, if the codec's headers number no pictures.
    times: Sequence[int | None] = ()
    # So many slices or frames were left out, because their headers could not be read.
    unreadable: int = 0


class DecodingLibrary(ABC):
    """Describes one of FFmpeg's decoders, and how to read the structure of its streams."""

    decoder_name: ClassVar[str]
    decoder_options: ClassVar[Mapping[str, str]] = {}
    # Whether the decoder can export its motion vectors.
    exports_motion: ClassVar[bool] = False
    # Whether it outputs a frame for each spatial layer of a picture. Only the last is to be shown.
    outputs_every_layer: ClassVar[bool] = False
    # The decoder predicts from a picture whose sides are rounded up to a multiple of this.
    buffer_alignment: ClassVar[int] = 1
    # The bytes after which a stream starts afresh, even if what follows is no key picture.
    end_of_sequence: ClassVar[bytes] = b""

    @abstractmethod
    def read_syntax(self, bitstream: Bitstream) -> StreamSyntax:
        """Reads a stream's structure from its headers."""

    def read_pictures(self, packets: Sequence["av.Packet[Any]"]) -> FilePictures:
        """Groups the packets that were read from a file into pictures of segments."""
        pictures: list[tuple[bytes, ...]] = []
        times = []
        hidden: list[bytes] = []
        unreadable = 0
        for packet in packets:
            try:
                is_shown = self.is_shown(data := bytes(packet))
            except HeaderError:
                unreadable += 1
                continue
            if is_shown:
                pictures.append((*hidden, data))
                times.append(packet.pts)
                hidden.clear()
            else:
                hidden.append(data)
        return FilePictures(pictures, times, unreadable)

    def is_shown(self, packet: bytes) -> bool:
        """Returns whether a packet gives a picture, and does not only fill a reference."""
        return True

    def holds_several_frames(self, segment: bytes) -> bool:
        """Returns whether a segment has frames that only fill a reference, beside its picture."""
        return False


class Library(DecodingLibrary):
    """Describes one library: its names in FFmpeg, its options, and how to read its pictures."""

    # This is FFmpeg's name for the encoder.
    encoder_name: ClassVar[str]
    # The shared libraries in PyAV's wheel that hold it and the decoder, apart from FFmpeg's own.
    libraries: ClassVar[tuple[str, ...]]
    # The FFmpeg option that passes on a list of the library's own options, such as `x264-params`.
    parameters_option: ClassVar[str | None] = None
    # FFmpeg's generic codec options that this encoder reads.
    generic_options: ClassVar[tuple[str, ...]] = ("maxrate", "bufsize")
    # The highest target that it accepts, in bits a second. A pass may aim far above the real rate.
    highest_bitrate: ClassVar[int] = 10**9
    # libwebrtc's thresholds for the codec, if it offers `ADAPTIVE_ENCODER`.
    qp_thresholds: ClassVar[QpThresholds]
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

    def accepted_bitrate(self, bitrate: float) -> int:
        """Returns the nearest target that the library accepts, in bits a second."""
        return round(min(max(bitrate, _LOWEST_BITRATE), self.highest_bitrate))

    def rate_shares(self, request: EncoderRequest) -> tuple[float, ...]:
        """Returns the `RealTimeEncoder.rate_shares` that the library is held to."""
        return (1.0,)

    def segments(self, picture: bytes) -> tuple[bytes, ...]:
        """Splits a coded picture into the parts that can be lost separately."""
        return (picture,)

    def read_syntax(self, bitstream: Bitstream) -> StreamSyntax:
        """Unless this is overridden, only the stream's key pictures are read."""
        is_key = [self.is_key(segments[0]) for segments in bitstream.pictures]
        return StreamSyntax(bitstream, is_key)

    def frame_metadata(self, request: EncoderRequest) -> dict[str, str]:
        """Returns the metadata that each frame must carry into FFmpeg's wrapper of the encoder."""
        return {}


def coded_size(size: Size) -> Size:
    """Returns the size that the library codes, whose sides are even and at least 16 pixels.

    The padding is neither shown nor scored.
    """
    return Size(*(max(side, _SHORTEST_SIDE) for side in size.rounded_up(2)))
