"""Describes a clip for planning, so that its pictures need not stay in memory."""

from fractions import Fraction
from typing import NamedTuple

from codec.user_stream.clip import StreamFacts
from codec.video.display import Display
from codec.video.size import Size


class ClipFacts(NamedTuple):
    """A clip's content hash, picture size, frame rate and number of pictures."""

    digest: str
    size: Size
    frame_rate: Fraction
    pictures: int
    # The bit rate of the clip's own file in bit/s, if that file is lossily compressed.
    source_bitrate: float | None
    # The facts of the file's own stream, if that is what is sent.
    stream: StreamFacts | None = None
    display: Display = Display()

    def codec_under(self, encoder_codec: str) -> str:
        """Returns the codec of what a point with this `encoder.codec` sends."""
        return self.stream.codec if self.stream else encoder_codec
