"""Stands for a user's own codec in the table of codecs. `jobs/plugins/codec/` runs it."""

from abc import abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import ClassVar, Literal, NoReturn

from pydantic import ConfigDict

from codec.base.arrays import Bytes
from codec.base.features import Capability
from codec.base.options import Options
from codec.interface.codec import Codec, EncoderConfig
from codec.interface.real_time import RealTimeEncoder
from codec.interface.settings import CommonSettings
from codec.interface.stream import PreparedStream
from codec.model.bitstream import Bitstream
from codec.model.coded_picture import CodedPicture, bitstream_of
from codec.model.encoder import Encoder
from codec.model.grid import Grid
from codec.video.clip import Clip
from codec.video.display import Display
from codec.video.size import Size


class UserCodecOptions(Options):
    """The value of `encoder.codec` that holds the user's code, with its own options."""

    model_config = ConfigDict(extra="allow")
    kind: Literal["plugin"] = "plugin"

    @abstractmethod
    def encoder(self, config: EncoderConfig, intra_period: int) -> Encoder:
        """Returns an encoder for one new stream."""

    @abstractmethod
    def real_time_encoder(self, config: EncoderConfig, bitrate: float) -> RealTimeEncoder:
        """Returns an encoder for one call under congestion control, at the source's size."""

    @abstractmethod
    def decode_whole(self, clip: Clip, pictures: Iterable[CodedPicture]) -> Iterator[Bytes]:
        """Decodes that encoder's pictures as they come. Only the clip's format is used."""

    @abstractmethod
    def prepare(self, bitstream: Bitstream, display: Display) -> PreparedStream:
        """Reads a stream for decoding."""

    @abstractmethod
    def check(self, clip: Clip, config: EncoderConfig, bitstream: Bitstream) -> None:
        """Raises an error unless each end works from only what it is given."""


class UserCodec(Codec[CommonSettings]):
    """Your own codec, as {kind: plugin, path: FILE}: a class with `encode` and `decode`.

    It makes its own packets, and deals with their loss by itself.
    """

    title = "a plug-in"
    offers = (
        Capability.ENCODER,
        Capability.LIVE_ENCODER,
        Capability.ADAPTIVE_ENCODER,
        Capability.GIVEN_SEGMENTS,
        Capability.OWN_CONCEALMENT,
    )
    defaults: ClassVar[Mapping[str, str]] = {"encoder.sync": "copy", "transport.packets": "segment"}
    default_qp = None
    quantisers = range(0)
    suffixes = ()
    has_erratic_rate_control = True
    has_own_concealment = True

    def check_settings(self, settings: CommonSettings) -> None:
        """It has no quantisers to check, and `encoder.qp` says so itself."""

    def grid(self, size: Size) -> Grid:
        return Grid.of_rows(size)

    def encoder(self, settings: CommonSettings, config: EncoderConfig) -> Encoder:
        return _options(settings).encoder(config, settings.intra_period)

    live_encoder = encoder

    def real_time_encoder(
        self, settings: CommonSettings, config: EncoderConfig, size: Size, bitrate: float
    ) -> RealTimeEncoder:
        assert size == config.size
        return _options(settings).real_time_encoder(config, bitrate)

    def decode_own(
        self, clip: Clip, settings: CommonSettings, size: Size, pictures: Iterable[CodedPicture]
    ) -> Iterator[Bytes]:
        return _options(settings).decode_whole(clip, pictures)

    def encode_pass(self, clip: Clip, settings: CommonSettings, config: EncoderConfig) -> Bitstream:
        pictures = self.encoder(settings, config).encode_all(clip.pictures)
        # Nothing else tells which of them are key pictures, as simctl cannot read their bytes.
        form = settings.codec_name, clip.size, clip.frame_rate
        return bitstream_of(*form, pictures, keeps_references=True)

    def check_encoding(
        self, clip: Clip, settings: CommonSettings, config: EncoderConfig, bitstream: Bitstream
    ) -> None:
        _options(settings).check(clip, config, bitstream)

    def prepare_own(
        self, clip: Clip, settings: CommonSettings, bitstream: Bitstream
    ) -> PreparedStream:
        return _options(settings).prepare(bitstream, clip.display)

    def prepare(
        self, bitstream: Bitstream, pictures: Sequence[CodedPicture] | None = None
    ) -> NoReturn:
        raise TypeError("a stream does not tell which plug-in made it")


def _options(settings: CommonSettings) -> UserCodecOptions:
    assert isinstance(settings.codec, UserCodecOptions)
    return settings.codec
