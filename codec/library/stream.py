"""A library's stream, decoded by that library for each receiver in turn."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, cast

import av
import numpy as np

from codec.base.arrays import Bytes, Flags, Integers, Records
from codec.base.jit import inline, kernel
from codec.dsp.blocks import GREY
from codec.dsp.vectors import load, store
from codec.library import LIBRARY_CODECS
from codec.library.encoding import coded_size
from codec.metrics.scores import Scorecard, Scores
from codec.model.bitstream import Bitstream
from codec.model.decoding import DisplayedPicture
from codec.model.macroblock import INTER, LOST, lost_macroblocks
from codec.video.clip import Clip
from codec.video.footage import NATIVE_FORMATS
from codec.video.padding import crop

# Shows what it has, even before a key picture: holding back is `freeze`.
_KEEP_GOING = {"flags": "+output_corrupt", "flags2": "+showall"}
_BYTE = np.dtype(np.uint8)


class LibraryStream:
    """`arrived` and `flips` are as for a `ParsedStream`.

    A macroblock counts as concealed if its segment is lost, or the decoder gives no picture.
    """

    def __init__(self, bitstream: Bitstream) -> None:
        self._bitstream, self._codec = bitstream, LIBRARY_CODECS[bitstream.codec]
        self._coded = coded_size(bitstream.size)
        self.padded_size = bitstream.size.rounded_up(16)
        self._extradata = self._codec.extradata(bitstream.pictures[0][0])
        self._firsts = np.cumsum([0, *map(len, bitstream.pictures)])
        slice_map = [
            self._codec.slice_map(segments, self._coded) for segments in bitstream.pictures
        ]
        self._slice_maps = np.array(slice_map, np.int32)
        self._whole = [b"".join(segments) for segments in bitstream.pictures]

    def score(self, arrived: Flags, source: Clip, flips: Sequence[Integers], ssim: bool) -> Scores:
        parts = []
        for own in zip(arrived, flips, strict=True):
            card = Scorecard(source, 1, ssim)
            for number, (pixels, macroblock_info, harmed) in enumerate(self.decode(*own)):
                card.add(number, pixels, self.padded_size, macroblock_info if harmed else None)
            parts.append(card.scores(self._slice_maps.shape[1]))
        return Scores.joined(parts)

    def shown(self, arrived: Flags, flips: Integers) -> Iterator[DisplayedPicture]:
        for pixels, macroblock_info, _ in self.decode(arrived, flips):
            picture = crop(pixels[0], self.padded_size, self._bitstream.size)
            yield DisplayedPicture(picture, np.flatnonzero(macroblock_info["mode"] == LOST))

    def decode(self, arrived: Flags, flips: Integers) -> Iterator[tuple[Bytes, Records, bool]]:
        """For each picture: a row of pixels, one of macroblocks, and whether any is concealed.

        Pictures find their places by time stamp, and one that the decoder withholds repeats the
        last. The pixels hold until the next but one is asked for.
        """
        ring = np.full((2, 1, self.padded_size.picture_bytes), GREY, np.uint8)
        gone, whole, partly = lost_macroblocks(3, 1, self._slice_maps.shape[1])
        whole["mode"] = INTER
        complete = np.logical_and.reduceat(arrived, self._firsts[:-1]).tolist()
        frames, due = self._frames(self._received(arrived, complete, flips)), -1
        for number, slice_map in enumerate(self._slice_maps):
            pixels = ring[number & 1]
            while due < number:
                due, planes = next(frames, (len(self._slice_maps), []))
            if due > number:
                pixels[:] = ring[~number & 1]
                yield pixels, gone, True
                continue
            luma, blue, red, stride, chroma_stride = planes
            _copy(luma, blue, red, stride, chroma_stride, *self._coded, pixels, *self.padded_size)
            if not complete[number]:
                partly["mode"] = np.where(arrived[self._firsts[number] + slice_map], INTER, LOST)
            yield pixels, whole if complete[number] else partly, not complete[number]

    def _received(self, arrived: Flags, complete: list[bool], flips: Integers) -> list[bytes]:
        if len(flips):
            return [data or b"" for data in self._bitstream.flipped(flips).surviving(arrived)]
        received = list(self._whole)
        for number, (first, end) in enumerate(pairwise(self._firsts)):
            if not complete[number]:
                kept = np.flatnonzero(arrived[first:end])
                received[number] = b"".join(self._bitstream.pictures[number][at] for at in kept)
        return received

    def _frames(self, received: list[bytes]) -> Iterator[tuple[int, list[Any]]]:
        """Each frame's number, and its planes each with its stride. A decoder serves one trial."""
        context = cast(av.VideoCodecContext, av.CodecContext.create(self._codec.decoder, "r"))
        context.thread_count, context.extradata = 1, self._extradata or None
        context.options = _KEEP_GOING | dict(self._codec.decoder_options)
        for number, data in enumerate([*received, None]):
            packet = None
            if data:
                packet = av.Packet(data)
                packet.pts = number
            elif data is not None:
                continue
            try:
                frames = context.decode(packet)
            except av.FFmpegError:
                continue
            for frame in frames:
                fits = (frame.width, frame.height) == self._coded
                if fits and frame.pts is not None and frame.format.name in NATIVE_FORMATS:
                    yield frame.pts, _planes(frame)


def _planes(frame: av.VideoFrame) -> list[Any]:
    planes: Any = frame.planes
    views = [np.frombuffer(plane, _BYTE) for plane in planes]
    return [*views, planes[0].line_size, planes[1].line_size]


@inline
def _copy_plane(
    plane: Bytes, stride: int, width: int, height: int, out: Bytes, to: int, out_stride: int
) -> None:
    for row in range(height):
        start, end = row * stride, to + row * out_stride
        for at in range(0, width - 31, 32):
            store(out, end + at, load(plane, start + at, 32))
        for at in range(width & ~31, width, 8):
            last = min(at, width - 8)
            store(out, end + last, load(plane, start + last, 8))


@kernel
def _copy(
    luma: Bytes,
    blue: Bytes,
    red: Bytes,
    stride: int,
    chroma_stride: int,
    width: int,
    height: int,
    out: Bytes,
    padded_width: int,
    padded_height: int,
) -> None:
    """Takes plain numbers, which numba is quicker to be called with than tuples."""
    area, half = padded_width * padded_height, padded_width >> 1
    _copy_plane(luma, stride, width, height, out[0], 0, padded_width)
    _copy_plane(blue, chroma_stride, width >> 1, height >> 1, out[0], area, half)
    _copy_plane(red, chroma_stride, width >> 1, height >> 1, out[0], area + (area >> 2), half)
