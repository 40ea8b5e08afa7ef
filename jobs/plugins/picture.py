"""Gives pictures to a plug-in, and takes them from it, as planes or as RGB."""

from functools import cached_property
from typing import Any

import numpy as np

from codec.base.arrays import Bytes
from codec.video.clip import Clip
from codec.video.mp4 import as_rgb, from_rgb
from codec.video.padding import crop
from codec.video.size import Size


class Picture:
    """A picture as a plug-in is given it. Its arrays are `uint8`, and the plug-in's own copies."""

    def __init__(self, pixels: Bytes, padded: Size, clip: Clip) -> None:
        self._pixels = crop(pixels, padded, clip.size)
        self._clip = clip
        # The planes of 4:2:0, indexed [row, column].
        self.y, self.cb, self.cr = clip.size.planes(self._pixels.copy())

    @cached_property
    def rgb(self) -> Bytes:
        """It is indexed [row, column, colour], and converted by the clip's range and matrix."""
        return np.ascontiguousarray(as_rgb(self._pixels, self._clip))


def pixels_of(answer: Any, clip: Clip) -> Bytes:
    """Returns an RGB array or three planes as flat 4:2:0, or raises a ValueError with a clause."""
    size = clip.size
    if not isinstance(answer, tuple | list):
        return from_rgb(_samples(answer, (size.height, size.width, 3), "RGB"), clip)
    if len(answer) != 3:
        raise ValueError(f"it returned {len(answer)} planes")
    planes = zip(answer, (size, size.chroma, size.chroma), ("y", "cb", "cr"), strict=True)
    return np.concatenate([_samples(each, side[::-1], name).ravel() for each, side, name in planes])


def _samples(given: Any, shape: tuple[int, ...], name: str) -> Bytes:
    """Rounds an array's numbers, and clips them to the range from 0 to 255."""
    if not isinstance(given, np.ndarray):
        raise ValueError(f"{name} is {type(given).__name__}, and no NumPy array")
    if given.shape != shape:
        raise ValueError(f"{name} has the shape {given.shape}, not {shape}")
    if given.dtype.kind not in "uif":
        raise ValueError(f"{name} holds {given.dtype}")
    if given.dtype == np.uint8:
        return given
    if not np.isfinite(given).all():
        raise ValueError(f"{name} holds NaN or infinity")
    samples: Bytes = np.rint(given.astype(np.float64)).clip(0, 255).astype(np.uint8)
    return samples
