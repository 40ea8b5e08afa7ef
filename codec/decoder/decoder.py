"""The one decoder: a picture at a time, for one receiver or several side by side."""

import numpy as np

from codec.arrays import Bytes, Flags
from codec.concealment.base import MOTION, Concealment, Damage
from codec.decoder.reconstruct import reconstruct
from codec.h263.formats import grid_for
from codec.h263.parser import ParsedPicture
from codec.pixels.blocks import GREY
from codec.video.size import Size


class Decoder:
    """Reconstructs what each receiver got of a parsed picture, and conceals the rest.

    Receivers share nothing but the parsed picture, which stays in the processor's cache while
    they take turns. Before the first picture, each shows grey.
    """

    def __init__(self, size: Size, concealment: Concealment, receivers: int = 1) -> None:
        self._grid = grid_for(size)
        self._concealment = concealment
        self._motion = np.zeros((receivers, self._grid.macroblocks), MOTION)
        self._spare = np.empty((receivers, size.picture_bytes), np.uint8)
        self.pictures: Bytes = np.full_like(self._spare, GREY)

    def decode(self, picture: ParsedPicture, arrived: Flags | None = None) -> Bytes:
        """Advances by one picture, and returns a row of pixels for each receiver.

        `arrived` is indexed [receiver, segment]; by default every receiver has every segment
        that was parsed. The result is overwritten two pictures later.
        """
        receivers, macroblocks = self._motion.shape
        if arrived is None:
            arrived = np.ones((receivers, picture.segments), np.bool_)
        if len(arrived) != receivers or arrived.shape[1] < picture.segments:
            raise ValueError(f"expected flags for {receivers} × {picture.segments} segments")
        if len(picture.macroblocks) != macroblocks:
            raise ValueError("the picture is not of this decoder's size")
        damage = Damage(self._spare, self.pictures, self._motion, self._grid.columns)
        reconstruct(*damage, arrived, picture.segment_of, picture.macroblocks, picture.residuals)
        self._concealment.conceal(damage)
        self.pictures, self._spare = damage.current, damage.previous
        return self.pictures
