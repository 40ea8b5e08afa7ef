"""What a codec must do. Nothing outside a codec's own folder asks which codec it has."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import ClassVar, Generic, NamedTuple, TypeVar

from codec.base.arrays import Bytes
from codec.base.errors import VideoError
from codec.base.features import Capability
from codec.interface.real_time import RealTimeEncoder
from codec.interface.settings import DEFAULT_QP, CommonSettings
from codec.interface.stream import PreparedStream
from codec.model.bitstream import Bitstream
from codec.model.budget import Budget
from codec.model.coded_picture import CodedPicture, bitstream_of
from codec.model.encoder import Encoder, Recovery
from codec.model.grid import Grid
from codec.resilience.assumptions import ChannelAssumptions
from codec.resilience.concealment.base import Concealment
from codec.resilience.concealment.freeze import Freeze
from codec.resilience.concealment.library import LibraryConcealment
from codec.resilience.feedback.base import LONGEST_DELAY
from codec.video.clip import Clip
from codec.video.display import Display
from codec.video.size import Size

Settings = TypeVar("Settings", bound=CommonSettings, contravariant=True)


class EncoderConfig(NamedTuple):
    """What an encoder is told of its clip and its link, beyond the sweep's `encoder` section."""

    size: Size
    frame_rate: Fraction
    # Rate control plans for a stream that ends before the picture with this number.
    picture_count: int
    # The bit rate to meet. Without one, the encoder uses the settings' quantiser.
    budget: Budget | None = None
    # What a loss-aware encoder assumes. Without this, it has only what its own options say.
    assumptions: ChannelAssumptions | None = None
    # How many pictures further back than its newest references the encoder may have to reach.
    spare_pictures: int = 0
    # Whether each picture is the segments of one description, and then those of a second. This
    # needs `SPLIT_RESIDUAL`.
    split_residual: bool = False
    # Whether simctl will conceal in the decoder's loop. It matters if `adapts_to_concealment`.
    concealed_in_loop: bool = False
    # The number of the first picture that the encoder is given, which becomes a key picture.
    # `intra_period` still counts from picture 0.
    first_picture: int = 0
    # Whether the receiver waits for whole pictures, as a browser does. It matters if the codec
    # `has_webrtc_settings`.
    is_for_webrtc: bool = False
    # Whether a real-time encoder must code every picture, even if that exceeds its rate.
    never_drops: bool = False
    # What a library's encoder does with its spare pictures.
    recovery: Recovery = Recovery.INVALIDATION
    # It matters only to an encoder that works in RGB.
    display: Display = Display()

    @classmethod
    def for_clip(cls, clip: Clip, budget: Budget | None = None) -> "EncoderConfig":
        return cls(clip.size, clip.frame_rate, len(clip.pictures), budget, display=clip.display)


class OptionsByRole(NamedTuple):
    """The sweep's `encoder.options`, grouped by what they do with files."""

    plain: dict[str, str]
    # The value of each of these is a path, as the sweep has it.
    input_files: dict[str, str]
    # These would write a file, and never reach the encoder.
    output_files: list[str]


class Codec(ABC, Generic[Settings]):
    """One entry of the table in `codec/registry.py`. It holds no state of any stream."""

    # What a message calls it, when it has something that another codec lacks.
    title: ClassVar[str]
    offers: ClassVar[Collection[Capability]]
    # The methods that it has by default, by key, where those are not the first of their family.
    defaults: ClassVar[Mapping[str, str]] = {}
    quantisers: ClassVar[range]
    # It gives about the PSNR that H.263 has at its own default, or is None without an encoder.
    default_qp: ClassVar[int | None] = DEFAULT_QP
    # The suffixes of its files. The first is the usual one.
    suffixes: ClassVar[tuple[str, ...]]
    # Whether a higher target can give a lower rate, so that a worse pass may precede a better one.
    has_erratic_rate_control: ClassVar[bool] = False
    # Whether it encodes differently for a receiver that runs simctl's concealment.
    adapts_to_concealment: ClassVar[bool] = False
    # Whether it can follow libwebrtc in its key pictures, and in leaving out error resilience.
    has_webrtc_settings: ClassVar[bool] = False
    # Whether its decoder does anything about a loss under `decoder.concealment: library`.
    has_own_concealment: ClassVar[bool] = False
    # Whether its decoder, left to itself, shows grey or little from a loss to a key picture.
    derails_after_loss: ClassVar[bool] = False
    # The length of the access unit delimiter that a transport stream has before each picture.
    delimiter_bytes: ClassVar[int] = 0
    # The longest round trip, in pictures, over which it can predict from acknowledged ones.
    longest_acknowledgement: ClassVar[int] = LONGEST_DELAY

    @property
    def usual_receiver(self) -> Concealment | None:
        """The default `decoder.concealment`, if simctl's own methods cannot run."""
        if Capability.CONCEALMENT_IN_LOOP in self.offers:
            return None
        return LibraryConcealment() if self.has_own_concealment else Freeze()

    def payload_headers(self, temporal_layers: int) -> tuple[int, int]:
        """Returns the bytes of its RTP payload header: with whole segments, and in a fragment."""
        return 0, 0

    def check_settings(self, settings: Settings) -> None:
        """Raises a ValueError for values that this codec cannot take."""
        if settings.qp is not None and settings.qp not in self.quantisers:
            raise ValueError(
                f"encoder.qp cannot be {settings.qp}: {settings.codec} has "
                f"{self.quantisers[0]} to {self.quantisers[-1]}"
            )

    def check_encoder(
        self, settings: Settings, size: Size, frame_rate: Fraction, bitrate: int | None
    ) -> None:
        """Raises the VideoError that encoding such a clip would, but quickly."""

    def concealment_obstacle(
        self, settings: Settings, size: Size, frame_rate: Fraction, bitrate: int | None
    ) -> str | None:
        """Returns why `encoder.options` keep simctl's concealment out of the loop, if they do."""
        return None

    def check_concealment(self) -> None:
        """Raises a VideoError if simctl's concealment would not reach this decoder's loop."""

    @abstractmethod
    def grid(self, size: Size) -> Grid:
        """Returns the macroblocks of a picture. Raises a VideoError if the size cannot be coded."""

    @abstractmethod
    def encoder(self, settings: Settings, config: EncoderConfig) -> Encoder:
        """Returns an encoder for one new stream."""

    def live_encoder(self, settings: Settings, config: EncoderConfig) -> Encoder:
        """Returns an encoder that takes every `PictureControl`, and holds no picture back."""
        raise VideoError(f"encoder.codec: {settings.codec} cannot be steered during a call.")

    def real_time_encoder(
        self, settings: Settings, config: EncoderConfig, size: Size, bitrate: float
    ) -> RealTimeEncoder:
        """Returns an encoder for this size and rate in bit/s, if it offers `ADAPTIVE_ENCODER`.

        `config` has the source's size and the call's first target, to which the settings refer.
        """
        raise VideoError(f"encoder.codec: {settings.codec} cannot follow congestion control.")

    def encode_pass(self, clip: Clip, settings: Settings, config: EncoderConfig) -> Bitstream:
        """Encodes a whole clip once."""
        pictures = self.encoder(settings, config).encode_all(clip.pictures)
        return bitstream_of(
            settings.codec_name, clip.size, clip.frame_rate, pictures, settings.temporal_layers
        )

    def check_encoding(
        self, clip: Clip, settings: Settings, config: EncoderConfig, bitstream: Bitstream
    ) -> None:
        """Raises an error if a stream that it has just made cannot be relied on."""

    @abstractmethod
    def prepare(
        self, bitstream: Bitstream, pictures: Sequence[CodedPicture] | None = None
    ) -> PreparedStream:
        """Reads a stream for decoding. The encoder's own `pictures` spare it some of that work."""

    def prepare_own(self, clip: Clip, settings: Settings, bitstream: Bitstream) -> PreparedStream:
        """Reads the stream that it made of a clip with these settings."""
        return self.prepare(bitstream)

    def prepare_whole(self, bitstream: Bitstream) -> PreparedStream:
        """Reads a stream of its own encoder that will be decoded only with nothing lost."""
        return self.prepare(bitstream)

    def decode_whole(self, size: Size, pictures: Iterable[CodedPicture]) -> Iterator[Bytes]:
        """Decodes a `real_time_encoder`'s pictures as they come, from a key picture on.

        It yields a new flat 4:2:0 picture for each one that has segments.
        """
        raise NotImplementedError

    def decode_own(
        self, clip: Clip, settings: Settings, size: Size, pictures: Iterable[CodedPicture]
    ) -> Iterator[Bytes]:
        """Does that for the pictures that it made of a clip with these settings."""
        return self.decode_whole(size, pictures)

    def as_file(self, bitstream: Bitstream) -> bytes:
        """Returns a stream as a file that FFmpeg opens. A lost picture has no segments."""
        return bytes(bitstream)

    def library_versions(self) -> dict[str, str]:
        """Returns the versions of the code outside simctl that its results depend on."""
        return {}

    @property
    def file_options(self) -> set[str]:
        """The names in `encoder.options` whose values may be paths."""
        return set()

    def options_by_role(self, given: Mapping[str, object]) -> OptionsByRole:
        """Groups `encoder.options`, which only a codec that offers `LIBRARY_OPTIONS` is given."""
        return OptionsByRole({}, {}, [])
