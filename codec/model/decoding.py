"""What goes into a decoder, and what comes out."""

from typing import NamedTuple

from codec.base.arrays import Bytes, Integers


class DisplayedPicture(NamedTuple):
    pixels: Bytes
    # The numbers of the macroblocks that were concealed.
    concealed: Integers
