"""Pads a picture at the right and the bottom, and crops it again."""

import numpy as np

from codec.base.arrays import Bytes
from codec.video.size import Size


def pad(picture: Bytes, size: Size, padded: Size) -> Bytes:
    """Extends a picture to the `padded` size by repeating its last row and column.

    A picture that already has that size is returned itself, not copied.
    """
    if size == padded:
        return picture
    out = np.empty(padded.picture_bytes, np.uint8)
    for plane, larger in zip(size.planes(picture), padded.planes(out), strict=True):
        height, width = plane.shape
        larger[:height, :width] = plane
        larger[:height, width:] = plane[:, -1:]
        larger[height:] = larger[height - 1]
    return out


def crop(picture: Bytes, padded: Size, size: Size) -> Bytes:
    """Returns a copy of the top left `size` of a padded picture."""
    planes = zip(padded.planes(picture), (size, size.chroma, size.chroma), strict=True)
    return np.concatenate([plane[: real.height, : real.width].ravel() for plane, real in planes])
