"""Describes how a clip is meant to be shown. None of this changes a sample or a score."""

from fractions import Fraction
from typing import NamedTuple

import av
from av.video.reformatter import ColorRange

from codec.video.size import Size

# These are code points of ITU-T H.273, which FFmpeg uses too.
BT709 = 1
UNSPECIFIED = 2
BT601 = 6
BT2020 = 9
# MPEG-4 holds each term of the pixel aspect ratio in a byte.
_LARGEST_TERM = 255


class Display(NamedTuple):
    """This metadata gives a clip's sample range, colour description and pixel aspect ratio."""

    # Whether luma runs from 0 to 255, and not from 16 to 235.
    full_range: bool = False
    matrix: int = UNSPECIFIED
    primaries: int = UNSPECIFIED
    transfer: int = UNSPECIFIED
    # A pixel's width over its height: the sample aspect ratio.
    pixel_aspect: Fraction = Fraction(1)

    @classmethod
    def of(cls, stream: av.VideoStream) -> "Display":
        """Returns the metadata that a stream states."""
        context = stream.codec_context
        return cls(
            context.color_range == ColorRange.JPEG,
            context.colorspace,
            context.color_primaries,
            context.color_trc,
            stream.sample_aspect_ratio or Fraction(1),
        )

    def scaled(self, size: Size, scaled: Size) -> "Display":
        """Returns the metadata after scaling: the pixel aspect ratio keeps the picture's shape."""
        if size == scaled:
            return self
        stretch = Fraction(size.width * scaled.height, size.height * scaled.width)
        aspect = (self.pixel_aspect * stretch).limit_denominator(_LARGEST_TERM)
        return self._replace(pixel_aspect=aspect or Fraction(1, _LARGEST_TERM))

    def tag(self, target: av.VideoFrame | av.VideoCodecContext) -> None:
        """Marks a frame, or an encoder that is not yet open, with the range and the colours."""
        target.color_range = ColorRange.JPEG if self.full_range else ColorRange.MPEG
        target.colorspace = self.matrix
        target.color_primaries = self.primaries
        target.color_trc = self.transfer
