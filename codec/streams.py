"""Encodes, decodes and writes a whole stream of any codec."""

from collections.abc import Iterator, Sequence

from codec.interface.codec import EncoderConfig
from codec.interface.passes import best_pass
from codec.interface.stream import PreparedStream
from codec.model.bitstream import Bitstream
from codec.model.budget import Budget
from codec.model.coded_picture import CodedPicture
from codec.model.decoding import DisplayedPicture
from codec.registry import CODECS
from codec.settings import EncoderSettings
from codec.video.clip import Clip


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

    return best_pass(one_pass, config.budget, codec.has_erratic_rate_control)


def prepare_stream(
    bitstream: Bitstream, pictures: Sequence[CodedPicture] | None = None
) -> PreparedStream:
    """Prepares a stream for decoding, with the codec that made it.

    Passing the encoder's own `pictures`, if they are at hand, saves reading the stream again.
    """
    return CODECS[bitstream.codec].prepare(bitstream, pictures)


def decode_whole(bitstream: Bitstream) -> Iterator[DisplayedPicture]:
    """Yields the stream's pictures as they are decoded when nothing is lost."""
    return prepare_stream(bitstream).clean_pictures()


def as_file(sent: Bitstream, received: Sequence[bytes | None]) -> bytes:
    """Returns the bytes that were received of each picture as a file that FFmpeg opens."""
    pictures = [data or b"" for data in received]
    return CODECS[sent.codec].as_file(pictures, sent.size, sent.frame_rate)
