"""Implements `encoder.codec: copy`, which sends the source file's own stream."""

from collections.abc import Mapping, Sequence
from typing import ClassVar, NoReturn

from codec.base.features import Capability
from codec.interface.codec import Codec, EncoderConfig
from codec.interface.settings import CommonSettings
from codec.library.versions import library_versions
from codec.model.bitstream import Bitstream
from codec.model.coded_picture import CodedPicture
from codec.model.grid import Grid
from codec.user_stream.clip import CodedClip
from codec.video.clip import Clip
from codec.video.size import Size


class CopyCodec(Codec[CommonSettings]):
    """Sends `source.path` as it is: a stream of any of the other codecs, B pictures and all.

    It offers what the decoder of any stream can do. Once the file has been read, the settings are
    checked again against its own codec.
    """

    title = "encoder.codec: copy"
    offers = (
        Capability.GIVEN_STREAM,
        Capability.GIVEN_SEGMENTS,
        Capability.OWN_CONCEALMENT,
        Capability.CONCEALMENT_IN_LOOP,
        Capability.DAMAGED_BITS,
        Capability.MACROBLOCK_LOSS,
        Capability.ISOLATED_PICTURES,
    )
    defaults: ClassVar[Mapping[str, str]] = {"encoder.sync": "copy"}
    default_qp = None
    quantisers = range(0)
    suffixes = ()

    def check_settings(self, settings: CommonSettings) -> None:
        """It has no quantisers to check. Each key that needs an encoder says so itself."""

    def grid(self, size: Size) -> Grid:
        return Grid.of_rows(size)

    def encode_pass(self, clip: Clip, settings: CommonSettings, config: EncoderConfig) -> Bitstream:
        assert isinstance(clip, CodedClip)
        return clip.bitstream

    def encoder(self, settings: CommonSettings, config: EncoderConfig) -> NoReturn:
        raise TypeError("a stream that is copied has no encoder")

    def prepare(
        self, bitstream: Bitstream, pictures: Sequence[CodedPicture] | None = None
    ) -> NoReturn:
        raise TypeError("a stream that is copied carries the name of its own codec")

    def library_versions(self) -> dict[str, str]:
        # Every decoder but AV1's is FFmpeg's own.
        return library_versions(("dav1d",))
