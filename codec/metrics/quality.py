"""Computes the squared errors and the PSNR of decoded pictures."""

import numpy as np

from codec.base.arrays import Bytes, Floats, Integers, Records
from codec.base.jit import kernel, subroutine
from codec.dsp.differences import squared_error
from codec.metrics.catalogue import PSNR
from codec.model.macroblock import LOST
from codec.video.clip import Clip
from codec.video.size import Size

# PSNR is capped at this many dB, which is what a picture without any error scores.
PSNR_CAP = PSNR.cap


def psnr(mean_squared_error: Floats | float) -> Floats:
    """Returns the PSNR in dB of 8-bit samples with this mean squared error, up to `PSNR_CAP`.

    >>> psnr(np.array([65025.0, 6.5025, 0.0])).round(6).tolist()
    [0.0, 40.0, 100.0]
    """
    with np.errstate(divide="ignore"):
        decibels: Floats = 10 * np.log10(np.divide(255**2, mean_squared_error))
    return np.minimum(decibels, PSNR_CAP)


@subroutine
def _plane_error(
    picture: Bytes,
    offset: int,
    stride: int,
    source: Bytes,
    source_offset: int,
    source_stride: int,
    size: Size,
) -> int:
    """Returns the sum of squared errors over a rectangle of `size` pixels in two flat arrays."""
    if stride == source_stride == size.width:
        return squared_error(picture, offset, source, source_offset, size.width * size.height)
    error = 0
    for row in range(size.height):
        error += squared_error(picture, offset + row * stride, source, source_offset, size.width)
        source_offset += source_stride
    return error


@kernel
def plane_errors(
    pictures: Bytes, padded: Size, source: Bytes, size: Size, chroma: Size, errors: Integers
) -> None:
    """Writes each picture's sums of squared errors in Y, Cb and Cr to `errors`, (pictures, 3).

    `pictures` is (pictures, bytes), each flat 4:2:0 of the size `padded`. `source` is one flat
    picture whose planes have the sizes `size` and `chroma`. The padding is not measured.
    """
    stride = padded.width
    for index in range(len(pictures)):
        picture = pictures[index]
        offset = stride * padded.height
        source_offset = size.width * size.height
        errors[index, 0] = _plane_error(picture, 0, stride, source, 0, size.width, size)
        for plane in range(1, 3):
            errors[index, plane] = _plane_error(
                picture, offset, stride >> 1, source, source_offset, chroma.width, chroma
            )
            offset += stride * padded.height >> 2
            source_offset += chroma.width * chroma.height


@kernel
def concealed_errors(
    pictures: Bytes,
    macroblock_info: Records,
    padded: Size,
    source: Bytes,
    size: Size,
    errors: Integers,
) -> None:
    """Measures each receiver's luma error over its lost macroblocks only.

    `pictures` is (receivers, bytes), each flat 4:2:0 of the size `padded`, and `macroblock_info` is
    (receivers, macroblocks). `source` is one flat picture of `size`. Each row of `errors`,
    (receivers, 3), is set to the sum of squared errors, the number of pixels in that sum, and the
    number of lost macroblocks.
    """
    columns = padded.width >> 4
    for receiver in range(len(pictures)):
        picture = pictures[receiver]
        macroblocks = macroblock_info[receiver]
        error = 0
        pixels = 0
        count = 0
        for row in range(padded.height >> 4):
            # A run of lost macroblocks is measured at once, because longer rows are faster.
            run = 0
            for column in range(columns + 1):
                if column < columns and macroblocks[row * columns + column].mode == LOST:
                    run += 1
                elif run:
                    x, y = 16 * (column - run), 16 * row
                    area = Size(min(max(size.width - x, 0), 16 * run), min(size.height - y, 16))
                    offset = y * padded.width + x
                    source_offset = y * size.width + x
                    error += _plane_error(
                        picture, offset, padded.width, source, source_offset, size.width, area
                    )
                    pixels += area.width * area.height
                    count += run
                    run = 0
        errors[receiver, 0] = error
        errors[receiver, 1] = pixels
        errors[receiver, 2] = count


class LumaMeter:
    """Measures the luma PSNR of pictures against a source clip, one by one and in order."""

    def __init__(self, source: Clip, unscored: int = 0) -> None:
        """The first `unscored` pictures, and any incomplete ones, are left out of `mean_psnr`."""
        self._source = source
        self.scored = source.scored(unscored)
        # The mean squared luma error of each picture so far.
        self.errors: list[float] = []

    def __call__(self, picture: Bytes) -> Bytes:
        """Records the error of the next picture, and returns the picture unchanged."""
        area = self._source.size.area
        original = self._source.pictures[len(self.errors)][:area]
        difference = np.subtract(picture[:area], original, dtype=np.int32)
        self.errors.append(np.square(difference).sum(dtype=np.int64).item() / area)
        return picture

    @property
    def psnr(self) -> Floats:
        """The luma PSNR in dB of each picture so far."""
        return psnr(np.array(self.errors))

    @property
    def mean_psnr(self) -> float:
        return float(self.psnr[self.scored].mean())
