"""Checks the content of a raw file against the layout that it is said to have.

Neighbouring samples of a video are alike, and so are its successive pictures. Read in a wrong
layout, they are not.
"""

import logging
from pathlib import Path

import numpy as np

from codec.base.arrays import Bytes
from codec.base.errors import VideoError
from codec.video.raw_layout import PixelLayout
from codec.video.size import Size

logger = logging.getLogger(__name__)

_STRETCHES = 32
_STRETCH_BYTES = 1 << 14
# A mean difference counts as large from this many grey levels, and this many times another.
_LARGE_DIFFERENCE = 8
_LARGE_RATIO = 3
_USUAL_FORMATS = ("yuv420p", "yuv422p", "yuv444p", "gray")


class RawContent:
    """This class takes statistics of a raw file, from stretches spread evenly over it."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._length = path.stat().st_size
        self._sampled_bytes = self._stretches(self._length).ravel()

    def word_bits(self, big_endian: bool = False) -> int:
        """Returns how many bits the largest sample takes, if the samples are 16-bit words."""
        return int(
            self._sampled_bytes.view(">u2" if big_endian else "<u2").max(initial=0)
        ).bit_length()

    def bytes_alternate(self) -> bool:
        """Returns whether even and odd bytes differ in kind, as in words and in packed 4:2:2."""
        even = self._sampled_bytes[0::2]
        odd = self._sampled_bytes[1::2]
        same_parity = min(
            _mean_difference(even[1:], even[:-1]), _mean_difference(odd[1:], odd[:-1])
        )
        return _is_large(_mean_difference(even, odd), same_parity)

    def picture_difference(self, picture_bytes: int) -> float:
        """Returns the mean absolute difference between successive pictures of this length.

        It is NaN unless the file holds a whole number of them, and at least two.
        """
        if self._length % picture_bytes or self._length < 2 * picture_bytes:
            return np.nan
        span = self._length - picture_bytes
        return _mean_difference(self._stretches(span), self._stretches(span, picture_bytes))

    def check(self, layout: PixelLayout, size: Size, is_given: bool) -> None:
        """Raises a VideoError, or warns, if the content does not look like this layout.

        With `is_given` the user has stated the layout, and only an impossible one is refused.
        """
        if not layout.is_planar_yuv and not layout.pixel_format.startswith("nv1"):
            return
        if layout.bits > 8:
            self._check_words(layout)
        elif self.bytes_alternate():
            self._report_alternation(layout, is_given)
        elif layout.pixel_format in _USUAL_FORMATS:
            self._check_sampling(layout, size)

    def _check_words(self, layout: PixelLayout) -> None:
        """Refuses samples that exceed the layout's bit depth, and warns if they use much less."""
        big_endian = layout.pixel_format.endswith("be")
        bits = self.word_bits(big_endian)
        if bits > layout.bits:
            swapped = self.word_bits(not big_endian) <= layout.bits
            cause = "Its bytes are in the other order" if swapped else "It may have 8 bits, or 16"
            raise VideoError(
                f"{self._path} is taken as {layout}, but has samples of {bits} bits. {cause}: "
                "set source.format."
            )
        if 8 < bits <= layout.bits - 2:
            logger.warning(
                "%s is taken as %s, but uses only %d bits, and so is very dark (source.format).",
                self._path.name,
                layout,
                bits,
            )

    def _report_alternation(self, layout: PixelLayout, is_given: bool) -> None:
        """Refuses, or warns of, a file that is taken as 8-bit planes but does not look so."""
        bits, order = min((self.word_bits(), "le"), (self.word_bits(big_endian=True), "be"))
        if bits <= 12 and not is_given:
            planes = layout.pixel_format if layout.is_planar_yuv else "yuv420p"
            raise VideoError(
                f"{self._path} looks like samples of {max(bits + bits % 2, 10)} bits, but nothing "
                f"says so. Set source.format to {planes}{max(bits + bits % 2, 10)}{order}, or to "
                f"{layout.pixel_format} if it does have 8."
            )
        logger.warning(
            "%s is taken as %s, but its even and odd bytes differ as with more than 8 bits, or "
            "packed 4:2:2. Check source.format.",
            self._path.name,
            layout,
        )

    def _check_sampling(self, layout: PixelLayout, size: Size) -> None:
        """Warns if successive pictures are far more alike under another chroma subsampling."""
        assumed_difference = self.picture_difference(layout.picture_bytes(size))
        differences = {
            name: self.picture_difference(PixelLayout(name).picture_bytes(size))
            for name in _USUAL_FORMATS
        }
        if better := [
            name for name, other in differences.items() if _is_large(assumed_difference, other)
        ]:
            logger.warning(
                "%s is taken as %s, but its pictures follow one another far better as %s. Check "
                "source.format.",
                self._path.name,
                layout,
                min(better, key=differences.__getitem__),
            )

    def _stretches(self, span: int, offset: int = 0) -> Bytes:
        """Returns (stretches, bytes) of whole words, from the `span` bytes at `offset`."""
        count = min(_STRETCHES, -(-span // _STRETCH_BYTES))
        length = min(_STRETCH_BYTES, span // 2 * 2)
        rows = np.empty((count, length), np.uint8)
        with self._path.open("rb") as file:
            for row, start in zip(rows, np.linspace(0, span - length, count), strict=True):
                file.seek(offset + int(start) // 2 * 2)
                file.readinto(row.data)
        return rows


def _mean_difference(first: Bytes, second: Bytes) -> float:
    return float(np.abs(first.astype(np.int16) - second).sum() / max(first.size, 1))


def _is_large(difference: float, other: float) -> bool:
    return difference > _LARGE_DIFFERENCE and difference > _LARGE_RATIO * other
