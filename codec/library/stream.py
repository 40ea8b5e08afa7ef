"""Decodes a library codec's stream with that library, one receiver at a time."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import compress
from typing import Any, cast

import av
import numpy as np

from codec.base.arrays import Bytes
from codec.base.jit import inline, kernel
from codec.dsp.blocks import GREY
from codec.dsp.simd import load, store
from codec.interface.stream import PreparedStream
from codec.library.base import Library, coded_size
from codec.model.bitstream import Bitstream
from codec.model.coded_picture import CodedPicture, LowDelayOrder
from codec.model.decoding import DecodedPicture, ReceivedStream
from codec.model.grid import Grid
from codec.model.macroblock import INTER, LOST, lost_macroblocks
from codec.resilience.decoder_settings import DecoderSettings
from codec.video.footage import NATIVE_FORMATS

# The decoder outputs whatever it has, even before a key picture. It is for the `freeze` method to
# hold damaged pictures back.
_SHOW_CORRUPT_FRAMES = {"flags": "+output_corrupt", "flags2": "+showall"}
_BYTE = np.dtype(np.uint8)


class LibraryStream(PreparedStream):
    """A stream that is decoded by a library, through PyAV.

    A macroblock counts as concealed if its segment is lost, or if the decoder outputs no frame for
    its picture.
    """

    def __init__(
        self, library: Library, bitstream: Bitstream, pictures: Sequence[CodedPicture] | None = None
    ) -> None:
        pictures = pictures or _read_pictures(library, bitstream)
        super().__init__(bitstream, pictures, Grid.of_rows(bitstream.size))
        self._library = library
        self._coded_size = coded_size(bitstream.size)
        self._extradata = library.extradata(bitstream.pictures[0][0])
        self._first_segments = np.cumsum([0, *map(len, bitstream.pictures)])
        maps = [library.slice_map(segments, self._coded_size) for segments in bitstream.pictures]
        self._slice_maps = np.array(maps, np.int32)

    def decode(
        self, received: ReceivedStream, settings: DecoderSettings, plainly: bool = False
    ) -> Iterator[DecodedPicture]:
        """Decodes one trial from the bytes that arrived. There is no shortcut to take.

        Frames are matched to pictures by time stamp. Where the decoder outputs no frame, the
        previous picture is repeated.
        """
        [arrived] = received.arrived
        padded_size = self.bitstream.size.rounded_up(16)
        ring = np.full((2, 1, padded_size.picture_bytes), GREY, np.uint8)
        all_lost, none_lost, some_lost = lost_macroblocks(3, 1, self.grid.macroblocks)
        none_lost["mode"] = INTER
        is_whole = np.logical_and.reduceat(arrived, self._first_segments[:-1]).tolist()
        frames = self._frames(self._received_bytes(received, is_whole))
        timestamp = -1
        for number, slice_map in enumerate(self._slice_maps):
            pixels = ring[number & 1]
            while timestamp < number:
                timestamp, planes = next(frames, (len(self.pictures), []))
            if timestamp > number:
                pixels[:] = ring[~number & 1]
                yield DecodedPicture(pixels, all_lost)
                continue
            luma, cb, cr, stride, chroma_stride = planes
            _copy_frame(
                luma, cb, cr, stride, chroma_stride, *self._coded_size, pixels, *padded_size
            )
            if is_whole[number]:
                yield DecodedPicture(pixels, none_lost, is_intact=True)
            else:
                has_arrived = arrived[self._first_segments[number] + slice_map]
                some_lost["mode"] = np.where(has_arrived, INTER, LOST)
                yield DecodedPicture(pixels, some_lost)

    def _received_bytes(self, received: ReceivedStream, is_whole: list[bool]) -> Iterator[bytes]:
        """Yields the bytes that arrived of each picture."""
        sent = self.bitstream
        if received.has_bit_errors:
            sent = sent.flipped(received.flips[0])
        for number, segments in enumerate(sent.pictures):
            if is_whole[number]:
                yield b"".join(segments)
            else:
                yield b"".join(
                    compress(segments, received.arrived[0, self._first_segments[number] :])
                )

    def _frames(self, received: Iterable[bytes]) -> Iterator[tuple[int, list[Any]]]:
        """Yields each frame's time stamp, with its three planes and their two strides."""
        library = self._library
        context = cast(av.VideoCodecContext, av.CodecContext.create(library.decoder_name, "r"))
        context.thread_count = 1
        context.extradata = self._extradata or None
        context.options = _SHOW_CORRUPT_FRAMES | dict(library.decoder_options)
        for packet in self._packets(received):
            try:
                frames = context.decode(packet)
            except av.FFmpegError:
                continue
            for frame in frames:
                fits = (frame.width, frame.height) == self._coded_size
                if fits and frame.pts is not None and frame.format.name in NATIVE_FORMATS:
                    yield frame.pts, _planes(frame)

    def _packets(self, received: Iterable[bytes]) -> Iterator["av.Packet[Any] | None"]:
        """Yields a packet for each picture of which anything arrived, and then None to flush."""
        for picture, data in zip(self.pictures, received, strict=True):
            if data:
                packet = av.Packet(data)
                packet.pts = picture.timestamp
                yield packet
        yield None


def _read_pictures(library: Library, bitstream: Bitstream) -> list[CodedPicture]:
    """Returns the coded pictures of a stream whose encoder's own are not at hand."""
    order = LowDelayOrder()
    return [
        order.next(segments, segment_bits, library.is_key(segments[0]))
        for segments, segment_bits in zip(bitstream.pictures, bitstream.sizes, strict=True)
    ]


def _planes(frame: av.VideoFrame) -> list[Any]:
    """Returns views of a frame's Y, Cb and Cr planes, and then its luma and chroma strides."""
    planes: Any = frame.planes
    views = [np.frombuffer(plane, _BYTE) for plane in planes]
    return [*views, planes[0].line_size, planes[1].line_size]


@inline
def _copy_plane(
    plane: Bytes, stride: int, width: int, height: int, out: Bytes, out_offset: int, out_stride: int
) -> None:
    """Copies a plane at least 8 pixels wide into the flat array `out`, from `out_offset` on."""
    for row in range(height):
        row_start = row * stride
        out_row_start = out_offset + row * out_stride
        for x in range(0, width - 31, 32):
            store(out, out_row_start + x, load(plane, row_start + x, 32))
        for x in range(width & ~31, width, 8):
            tail_x = min(x, width - 8)
            store(out, out_row_start + tail_x, load(plane, row_start + tail_x, 8))


@kernel
def _copy_frame(
    luma: Bytes,
    cb: Bytes,
    cr: Bytes,
    stride: int,
    chroma_stride: int,
    width: int,
    height: int,
    out: Bytes,
    padded_width: int,
    padded_height: int,
) -> None:
    """Copies a frame's three flat planes into `out`, (1, bytes), as 4:2:0 of the padded size.

    Sizes are in luma pixels and strides in bytes. They are passed as plain numbers, because a call
    into numba is quicker with those than with tuples.
    """
    area = padded_width * padded_height
    chroma_width = padded_width >> 1
    _copy_plane(luma, stride, width, height, out[0], 0, padded_width)
    _copy_plane(cb, chroma_stride, width >> 1, height >> 1, out[0], area, chroma_width)
    _copy_plane(
        cr, chroma_stride, width >> 1, height >> 1, out[0], area + (area >> 2), chroma_width
    )
