"""Divides pictures into cells, each with one error energy, and measures errors in them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from codec.base.arrays import Bytes
from codec.base.jit import inline, kernel, wide
from codec.dsp.blocks import load_luma
from codec.dsp.simd import Vector, convert, total
from codec.video.size import Size

# Each is a sum of squared luma errors.
Energies = NDArray[np.float32]
# It is the first of two flat pictures minus the second.
Error = tuple[Bytes, Bytes]

# A motion vector makes a cell overlap so many cells of its reference.
OVERLAPPED = 4

CELL = np.dtype(
    [
        # The cells that it overlaps, and its share of each.
        ("sources", np.int32, OVERLAPPED),
        ("overlaps", np.float32, OVERLAPPED),
        # If it arrives, it takes over so much of each source's energy. The last weight is for the
        # cell to its left in its own picture, from which intra prediction copies errors.
        ("weights", np.float32, OVERLAPPED + 1),
        # If it is lost, concealment has this error even from a clean reference: when guided by the
        # neighbouring segments, and when those are lost too.
        ("guided_cost", np.float32),
        ("blind_cost", np.float32),
        # Which of the picture's segments holds it.
        ("segment", np.int32),
    ]
)

# One stream's cells take at most this much memory, until each is a whole row of macroblocks.
_MAX_BYTES = 128 << 20


class Cells(NamedTuple):
    """A picture's cells in raster order. Each is `span` macroblocks side by side, usually one."""

    size: Size
    span: int
    columns: int
    rows: int

    @classmethod
    def of(cls, size: Size, pictures: int) -> "Cells":
        """Returns the smallest cells that a stream of this length has the memory for."""
        across, rows = size.macroblocks
        most_columns = max(_MAX_BYTES // (pictures * rows * CELL.itemsize), 1)
        span = -(-across // most_columns)
        return cls(size, span, -(-across // span), rows)

    @property
    def area(self) -> int:
        """The number of cells in a picture."""
        return self.columns * self.rows


@inline
def _difference(pair: Error, offset: int, stride: int) -> Vector:
    minuend = convert(load_luma(pair[0], offset, stride), np.int16)
    return convert(minuend - convert(load_luma(pair[1], offset, stride), np.int16), np.int32)


@kernel
def inner_products(first: Error, second: Error, cells: Cells, products: Energies) -> None:
    """Writes each cell's inner product of two errors in luma.

    The pictures are padded to whole macroblocks. The padding is not measured.
    """
    width, height = cells.size
    stride = width + 15 & ~15
    products[:] = 0
    for top in range(0, height, 16):
        for left in range(0, width, 16):
            offset = top * stride + left
            product = 0
            if left + 16 <= width and top + 16 <= height:
                error = _difference(first, offset, stride)
                product = total(error * _difference(second, offset, stride))
            else:
                for start in range(offset, min(top + 16, height) * stride, stride):
                    for at in range(start, start + min(16, width - left)):
                        pixel_error = wide(first[0][at]) - wide(first[1][at])
                        product += pixel_error * (wide(second[0][at]) - wide(second[1][at]))
            products[(top >> 4) * cells.columns + (left >> 4) // cells.span] += product
