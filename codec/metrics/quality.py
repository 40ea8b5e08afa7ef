"""How close decoded pictures are to their source."""

import numpy as np

from codec.base.arrays import Bytes, Floats, Integers, Records
from codec.base.jit import kernel, step
from codec.dsp.differences import squared_error
from codec.model.macroblock import LOST
from codec.video.clip import Clip
from codec.video.size import Size

# What a perfect picture scores, in dB. Nothing scores more.
PSNR_CAP = 100.0


def psnr(mean_squared_error: Floats | float) -> Floats:
    """In dB, for 8-bit samples.

    >>> psnr(np.array([65025.0, 6.5025, 0.0])).round(6).tolist()
    [0.0, 40.0, 100.0]
    """
    with np.errstate(divide="ignore"):
        decibels: Floats = 10 * np.log10(np.divide(255**2, mean_squared_error))
    return np.minimum(decibels, PSNR_CAP)


@step
def _plane_error(
    picture: Bytes, at: int, stride: int, source: Bytes, start: int, source_stride: int, size: Size
) -> int:
    if stride == source_stride == size.width:
        return squared_error(picture, at, source, start, size.width * size.height)
    error = 0
    for row in range(size.height):
        error += squared_error(picture, at + row * stride, source, start, size.width)
        start += source_stride
    return error


@kernel
def plane_errors(
    pictures: Bytes, padded: Size, source: Bytes, size: Size, chroma: Size, errors: Integers
) -> None:
    """Sets `errors[i]` to the sums of squared errors of `pictures[i]` in Y, Cb and Cr.

    Pictures have the size `padded`, of which only the source's `size` and `chroma` count.
    """
    stride = padded.width
    for index in range(len(pictures)):
        picture, at, start = pictures[index], stride * padded.height, size.width * size.height
        errors[index, 0] = _plane_error(picture, 0, stride, source, 0, size.width, size)
        for plane in range(1, 3):
            errors[index, plane] = _plane_error(
                picture, at, stride >> 1, source, start, chroma.width, chroma
            )
            at += stride * padded.height >> 2
            start += chroma.width * chroma.height


@kernel
def concealed_errors(
    pictures: Bytes,
    macroblock_info: Records,
    padded: Size,
    source: Bytes,
    size: Size,
    errors: Integers,
) -> None:
    """Sets `errors[i]` to the lost macroblocks' squared error in luma, pixels, and count."""
    columns = padded.width >> 4
    for receiver in range(len(pictures)):
        picture, macroblocks, error, pixels, count = (
            pictures[receiver],
            macroblock_info[receiver],
            0,
            0,
            0,
        )
        for row in range(padded.height >> 4):
            # Neighbours are measured together, for longer rows of pixels go faster.
            run = 0
            for column in range(columns + 1):
                if column < columns and macroblocks[row * columns + column].mode == LOST:
                    run += 1
                elif run:
                    x, y = 16 * (column - run), 16 * row
                    area = Size(min(max(size.width - x, 0), 16 * run), min(size.height - y, 16))
                    at, start = y * padded.width + x, y * size.width + x
                    error += _plane_error(
                        picture, at, padded.width, source, start, size.width, area
                    )
                    pixels, count, run = pixels + area.width * area.height, count + run, 0
        errors[receiver, 0], errors[receiver, 1], errors[receiver, 2] = error, pixels, count


class LumaMeter:
    """Measures pictures against a clip's, in order, as they pass through it."""

    def __init__(self, source: Clip) -> None:
        self._source = source
        # Each one's mean squared error.
        self.errors: list[float] = []

    def __call__(self, picture: Bytes) -> Bytes:
        area = self._source.size.area
        original = self._source.pictures[len(self.errors), :area]
        difference = np.subtract(picture[:area], original, dtype=np.int32)
        self.errors.append(np.square(difference).sum(dtype=np.int64).item() / area)
        return picture

    @property
    def psnr(self) -> Floats:
        return psnr(np.array(self.errors))

    @property
    def mean_psnr(self) -> float:
        return float(self.psnr.mean())
