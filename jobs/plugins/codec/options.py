"""Defines the value of `encoder.codec` that names a user's own codec."""

from collections.abc import Iterable, Iterator
from typing import ClassVar

from pydantic import ConfigDict

from codec.base.arrays import Bytes
from codec.interface.codec import EncoderConfig
from codec.model.bitstream import Bitstream
from codec.model.coded_picture import CodedPicture
from codec.user_codec import UserCodecOptions
from codec.video.clip import Clip
from codec.video.display import Display
from jobs.plugins.codec.checks import check_decoder, check_encoder
from jobs.plugins.codec.ends import PluginDecoder, PluginEncoder
from jobs.plugins.codec.real_time import PluginRealTimeEncoder
from jobs.plugins.codec.stream import PluginStream
from jobs.plugins.options import PluginOptions


class CodecPlugin(UserCodecOptions, PluginOptions):
    """Your own codec: `Codec(video)` has `encode(picture, budget_bytes, key)` and `decode`."""

    model_config = ConfigDict(extra="allow")
    entries: ClassVar = ("Codec",)
    arguments: ClassVar = "video"

    def encoder(self, config: EncoderConfig, intra_period: int) -> PluginEncoder:
        return PluginEncoder(self, config, intra_period)

    def real_time_encoder(self, config: EncoderConfig, bitrate: float) -> PluginRealTimeEncoder:
        return PluginRealTimeEncoder(self, config, bitrate)

    def decode_whole(self, clip: Clip, pictures: Iterable[CodedPicture]) -> Iterator[Bytes]:
        decoder = PluginDecoder(self, clip, clip.display)
        return (decoder.decode(each.segments) for each in pictures if each.segments)

    def prepare(self, bitstream: Bitstream, display: Display) -> PluginStream:
        return PluginStream(self, bitstream, display)

    def check(self, clip: Clip, config: EncoderConfig, bitstream: Bitstream) -> None:
        check_encoder(self, clip, config)
        check_decoder(self, bitstream, clip.display)
