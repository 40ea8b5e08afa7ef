"""Encodes, decodes and writes a whole stream of any codec."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from codec.interface.codec import Codec, EncoderConfig
from codec.interface.passes import best_pass
from codec.interface.stream import PreparedStream
from codec.model.bitstream import Bitstream
from codec.model.budget import Budget
from codec.model.coded_picture import CodedPicture
from codec.model.decoding import DisplayedPicture
from codec.registry import STREAM_CODECS
from codec.settings import EncoderSettings
from codec.user_stream.clip import load_coded_clip
from codec.video.clip import Clip
from codec.video.source import SourceSettings, StreamSource, load_clip


def encode_clip(
    clip: Clip, settings: EncoderSettings, config: EncoderConfig | None = None
) -> Bitstream:
    """Encodes a clip at the settings' QP, or else as near to the target bit rate as it can.

    Meeting a bit rate may take several passes.
    """
    codec = settings.implementation
    config = config or EncoderConfig.for_clip(clip, settings.budget)

    def one_pass(target: Budget | None) -> Bitstream:
        return codec.encode_pass(clip, settings, config._replace(budget=target))

    bitstream = best_pass(one_pass, config.budget, codec.has_erratic_rate_control)
    codec.check_encoding(clip, settings, config, bitstream)
    return bitstream


def prepare_stream(
    bitstream: Bitstream, pictures: Sequence[CodedPicture] | None = None
) -> PreparedStream:
    """Prepares a stream for decoding, with the codec that made it.

    Passing the encoder's own `pictures`, if they are at hand, saves reading the stream again.
    """
    return codec_of(bitstream).prepare(bitstream, pictures)


def decode_whole(bitstream: Bitstream) -> Iterator[DisplayedPicture]:
    """Yields the stream's pictures as they are decoded when nothing is lost."""
    return prepare_stream(bitstream).clean_pictures()


def as_file(bitstream: Bitstream) -> bytes:
    """Returns a stream, or what arrived of one, as a file that FFmpeg opens."""
    return codec_of(bitstream).as_file(bitstream)


def codec_of(bitstream: Bitstream) -> Codec[Any]:
    """Returns the codec that decodes a stream."""
    return STREAM_CODECS[bitstream.codec]


def load_source(source: SourceSettings, locate: Callable[[str], Path]) -> Clip:
    """Loads the clip that trials are scored against. `locate` finds the file for a path."""
    if isinstance(source, StreamSource):
        return load_coded_clip(source, locate, STREAM_CODECS)
    return load_clip(locate(source.path), source)
