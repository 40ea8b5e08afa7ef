"""Copies pixels between a decoder's own frames and simctl's flat pictures."""

import ctypes
from typing import Any

import av
import numpy as np

from codec.base.arrays import Bytes, Flags
from codec.base.jit import inline, kernel
from codec.dsp.simd import load, store
from codec.video.size import Size

_BYTE = np.dtype(np.uint8)
_EVERY_ROW = np.zeros(0, np.bool_)


def read_frame(frame: av.VideoFrame, picture: Bytes, padded: Size) -> None:
    """Copies an 8-bit 4:2:0 frame into a flat picture of the `padded` size, which must cover it.

    The sides of that size are even. This is `FrameBuffer.read_into` without the object, whose cost
    shows with small pictures.
    """
    planes: Any = frame.planes
    luma, cb, cr = planes
    _copy_planes(
        np.frombuffer(luma, _BYTE),
        np.frombuffer(cb, _BYTE),
        np.frombuffer(cr, _BYTE),
        luma.line_size,
        cb.line_size,
        frame.width,
        frame.height,
        picture,
        *padded,
        _EVERY_ROW,
        False,
    )


class FrameBuffer:
    """The memory of one 8-bit 4:2:0 frame, which the decoder may go on predicting from.

    A decoder that works in whole blocks, and predicts from all of them, has more pixels than it
    shows. Its `alignment` is the side of those blocks.
    """

    def __init__(self, frame: av.VideoFrame, alignment: int = 1) -> None:
        # The views below are valid only while the frame lives.
        self._frame = frame
        self._size = Size(frame.width, frame.height)
        planes: Any = frame.planes
        self._strides = planes[0].line_size, planes[1].line_size
        memories = planes
        if alignment > 1 and (aligned := self._size.rounded_up(alignment)) != self._size:
            self._size = aligned
            heights = (aligned.height, aligned.chroma.height, aligned.chroma.height)
            memories = [
                (ctypes.c_uint8 * (plane.line_size * height)).from_address(plane.buffer_ptr)
                for plane, height in zip(planes, heights, strict=True)
            ]
        self._planes = [np.frombuffer(memory, _BYTE) for memory in memories]

    def read_into(self, picture: Bytes, padded: Size) -> None:
        """Copies the frame into a flat picture of the `padded` size, as far as they overlap."""
        self._copy(picture, padded, _EVERY_ROW, is_write=False)

    def extend_edges(self, picture: Bytes, padded: Size) -> None:
        """Fills what `read_into` left of the picture, by repeating the last row and column."""
        if self._size.width < padded.width or self._size.height < padded.height:
            for plane, (width, height) in zip(padded.planes(picture), self._sizes, strict=True):
                plane[:height, width:] = plane[:height, width - 1 : width]
                plane[height:] = plane[height - 1 : height]

    def write_from(
        self, picture: Bytes, padded: Size, is_lost: Flags | None, only_lost: bool = False
    ) -> None:
        """Copies a flat picture into the frame. `is_lost` flags its lost macroblocks, if any.

        With `only_lost`, it copies just the rows of macroblocks in which any is lost. If the frame
        is the larger, the lost macroblocks at the edge are extended to fill it.
        """
        is_wanted = is_lost if only_lost and is_lost is not None else _EVERY_ROW
        self._copy(picture, padded, is_wanted, is_write=True)
        is_larger = self._size.width > padded.width or self._size.height > padded.height
        if is_larger and is_lost is not None:
            self._extend_lost(picture, padded, is_lost.reshape(padded.macroblocks[::-1]))

    @property
    def _sizes(self) -> tuple[Size, Size, Size]:
        return self._size, self._size.chroma, self._size.chroma

    def _copy(self, picture: Bytes, padded: Size, is_wanted: Flags, is_write: bool) -> None:
        luma, cb, cr = self._planes
        width = min(self._size.width, padded.width)
        height = min(self._size.height, padded.height)
        _copy_planes(
            luma, cb, cr, *self._strides, width, height, picture, *padded, is_wanted, is_write
        )

    def _extend_lost(self, picture: Bytes, padded: Size, is_lost: Flags) -> None:
        for number, source in enumerate(padded.planes(picture)):
            width, height = self._sizes[number]
            rows = np.minimum(np.arange(height), source.shape[0] - 1)[:, np.newaxis]
            columns = np.minimum(np.arange(width), source.shape[1] - 1)
            side = 8 if number else 16
            target = self._planes[number].reshape(height, -1)[:, :width]
            np.copyto(target, source[rows, columns], where=is_lost[rows // side, columns // side])


@inline
def _copy_row(source: Bytes, start: int, target: Bytes, target_start: int, width: int) -> None:
    """Copies a row that is at least 8 pixels wide."""
    for x in range(0, width - 31, 32):
        store(target, target_start + x, load(source, start + x, 32))
    for x in range(width & ~31, width, 8):
        tail_x = min(x, width - 8)
        store(target, target_start + tail_x, load(source, start + tail_x, 8))


@kernel
def _copy_planes(
    luma: Bytes,
    cb: Bytes,
    cr: Bytes,
    stride: int,
    chroma_stride: int,
    width: int,
    height: int,
    picture: Bytes,
    padded_width: int,
    padded_height: int,
    is_wanted: Flags,
    is_write: bool,
) -> None:
    """Copies a frame's three flat planes into the flat `picture`, or back if it `is_write`.

    `is_wanted` has a flag for each macroblock, and a row of them is left out if none is set. If it
    is empty, all are copied. Sizes are in luma pixels and strides in bytes. They are passed as
    plain numbers, because a call into numba is quicker with those than with tuples.
    """
    columns = padded_width >> 4
    for macroblock_row in range(padded_height + 15 >> 4):
        has_wanted = is_wanted.size == 0
        for flag in is_wanted[macroblock_row * columns :][:columns]:
            has_wanted |= flag
        if not has_wanted:
            continue
        origin = 0
        for number, plane in enumerate((luma, cb, cr)):
            shift = int(number > 0)
            row_bytes = (width + shift) >> shift
            top = 16 * macroblock_row >> shift
            for row in range(top, min(top + (16 >> shift), (height + shift) >> shift)):
                in_frame = row * (chroma_stride if shift else stride)
                in_picture = origin + row * (padded_width >> shift)
                if is_write:
                    _copy_row(picture, in_picture, plane, in_frame, row_bytes)
                else:
                    _copy_row(plane, in_frame, picture, in_picture, row_bytes)
            origin += padded_width * padded_height >> 2 * shift
