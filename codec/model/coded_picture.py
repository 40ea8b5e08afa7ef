"""Describes one coded picture in terms that all codecs share."""

from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple

from codec.model.bitstream import Bitstream, SegmentBits
from codec.video.size import Size


class CodedPicture(NamedTuple):
    """A picture's bytes and its place in the stream.

    It comes from an encoder, or from a codec that reads a stored stream.
    """

    # Its place in decoding order, from 0.
    number: int
    # Its place in display order, in frame periods from the start of the clip.
    timestamp: int
    # The parts that can be lost separately, such as slices. A skipped picture has none.
    segments: tuple[bytes, ...]
    segment_bits: SegmentBits
    # Whether it and all that follows can be decoded without any earlier picture, as an IDR can.
    is_key: bool
    # The numbers of the pictures that it may predict from. Their own references are implied.
    references: tuple[int, ...]
    temporal_layer: int = 0
    # The codec's own parse of the picture, if it keeps one, which spares its decoder the parsing.
    parsed: Any = None

    def __deepcopy__(self, _: Any) -> "CodedPicture":
        """Returns the picture itself: it is immutable, so copies of an encoder can share it."""
        return self


def skipped_picture(number: int) -> CodedPicture:
    """Returns a picture that was not coded, in a stream whose pictures are not reordered."""
    return CodedPicture(number, number, (), (), False, ())


class LowDelayOrder:
    """Numbers the pictures of a stream in which each may predict from the one coded before it."""

    def __init__(self, count: int = 0, last_coded: tuple[int, ...] = ()) -> None:
        """The stream has `count` pictures so far, and `last_coded` holds the last not skipped."""
        self._count = count
        self._last_coded = last_coded

    def next(
        self,
        segments: tuple[bytes, ...],
        segment_bits: SegmentBits,
        is_key: bool,
        parsed: Any = None,
    ) -> CodedPicture:
        """Returns the stream's next picture, with its number and its reference filled in."""
        number = self._count
        references = () if is_key else self._last_coded
        self._count += 1
        if segments:
            self._last_coded = (number,)
        return CodedPicture(
            number, number, segments, segment_bits, is_key, references, parsed=parsed
        )


def bitstream_of(
    codec: str,
    size: Size,
    frame_rate: Fraction,
    pictures: Iterable[CodedPicture],
    temporal_layers: int = 1,
    keeps_references: bool = False,
) -> Bitstream:
    """Returns the stream that these pictures make up. Their `parsed` data is not kept."""
    facts = ((each.number, each.references, each.segments, each.segment_bits) for each in pictures)
    numbers, references, segments, segment_bits = zip(*facts, strict=True)
    stream = Bitstream(
        codec, size, frame_rate, segments, segment_bits, temporal_layers=temporal_layers
    )
    if not keeps_references:
        return stream
    # The stream counts its pictures from 0, whichever of a call's pictures they were.
    places = {number: place for place, number in enumerate(numbers)}
    return replace(stream, references=tuple(tuple(places[n] for n in each) for each in references))
