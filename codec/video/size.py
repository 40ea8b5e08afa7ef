"""Defines picture sizes, and parses them from names such as QCIF or 640x360."""

import re
from typing import Any, NamedTuple

from numpy.typing import NDArray

LONGEST_SIDE = 8192


class Size(NamedTuple):
    """A size is the width and height of a picture or a plane."""

    width: int
    height: int

    def __str__(self) -> str:
        return f"{self.width}x{self.height}"

    @property
    def chroma(self) -> "Size":
        """The size of each chroma plane in 4:2:0."""
        return Size((self.width + 1) // 2, (self.height + 1) // 2)

    @property
    def area(self) -> int:
        return self.width * self.height

    @property
    def picture_bytes(self) -> int:
        """The bytes in an 8-bit 4:2:0 picture."""
        return self.area + 2 * self.chroma.area

    @property
    def macroblocks(self) -> "Size":
        """The number of macroblocks that cover the picture, across and down."""
        return Size(-(-self.width // 16), -(-self.height // 16))

    def rounded_up(self, multiple: int) -> "Size":
        """Returns the size with each side rounded up to a multiple."""
        return Size(*(side + -side % multiple for side in self))

    def planes(self, picture: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any]]:
        """Returns views of a flat picture's Y, Cb and Cr planes, each as (rows, columns)."""
        cb, cr = picture[self.area :].reshape(2, self.chroma.height, self.chroma.width)
        return picture[: self.area].reshape(self.height, self.width), cb, cr


NAMED_SIZES = {
    "sqcif": Size(128, 96),
    "qcif": Size(176, 144),
    "cif": Size(352, 288),
    "4cif": Size(704, 576),
    "16cif": Size(1408, 1152),
}


def parse_size(text: str) -> Size:
    """Parses a size from its name or its sides, or raises a ValueError.

    >>> parse_size("QCIF"), parse_size("640x360")
    (Size(width=176, height=144), Size(width=640, height=360))
    """
    name = text.strip().lower().replace("sub-qcif", "sqcif")
    if name in NAMED_SIZES:
        return NAMED_SIZES[name]
    sides = re.fullmatch(r"(\d{1,9}) *[x×] *(\d{1,9})", name)
    if not sides:
        raise ValueError(f"a size is WIDTHxHEIGHT or one of {', '.join(NAMED_SIZES)}")
    size = Size(int(sides[1]), int(sides[2]))
    if not 0 < min(size) <= max(size) <= LONGEST_SIDE:
        raise ValueError(f"a picture's sides must be from 1 to {LONGEST_SIDE}")
    return size
