"""Defines the value of `encoder.codec` that names a user's own codec."""

from typing import ClassVar

from pydantic import ConfigDict

from codec.interface.codec import EncoderConfig
from codec.model.bitstream import Bitstream
from codec.user_codec import UserCodecOptions
from codec.video.clip import Clip
from codec.video.display import Display
from jobs.plugins.codec.checks import check_decoder, check_encoder
from jobs.plugins.codec.ends import PluginEncoder
from jobs.plugins.codec.stream import PluginStream
from jobs.plugins.options import PluginOptions


class CodecPlugin(UserCodecOptions, PluginOptions):
    """Your own codec: `Codec(video)` has `encode(picture, budget_bytes, key)` and `decode`."""

    model_config = ConfigDict(extra="allow")
    entries: ClassVar = ("Codec",)
    arguments: ClassVar = "video"

    def encoder(self, config: EncoderConfig, intra_period: int) -> PluginEncoder:
        return PluginEncoder(self, config, intra_period)

    def prepare(self, bitstream: Bitstream, display: Display) -> PluginStream:
        return PluginStream(self, bitstream, display)

    def check(self, clip: Clip, config: EncoderConfig, bitstream: Bitstream) -> None:
        check_encoder(self, clip, config)
        check_decoder(self, bitstream, clip.display)
