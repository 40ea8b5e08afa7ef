"""The one decoder: a picture at a time, for one receiver or several side by side."""

import numpy as np

from codec.arrays import Bytes, Flags
from codec.concealment.base import Concealment
from codec.decoder.deblocking import deblock
from codec.decoder.receivers import Receivers
from codec.decoder.reconstruct import reconstruct, reconstruct_overlapped
from codec.h263.formats import Format
from codec.h263.macroblock import lost_macroblocks
from codec.h263.parser import ParsedPicture
from codec.pixels.blocks import GREY
from codec.pixels.prediction import Memory


class Decoder:
    """Reconstructs what each receiver got of a parsed picture, and conceals the rest.

    Receivers share nothing but the parsed picture, which stays in the processor's cache while
    they take turns. Pictures are of the format's coded size. Before the first, all are grey.
    """

    def __init__(self, form: Format, concealment: Concealment, receivers: int = 1) -> None:
        self._concealment = concealment
        slots, length = form.references + 1, form.coded_size.picture_bytes
        ring = np.full((slots, receivers, length), GREY, np.uint8)
        starts = np.arange(slots * receivers).reshape(slots, receivers) * length
        fields, ages = lost_macroblocks(receivers, form.grid.macroblocks), np.arange(1, slots)
        # Each picture takes the place of the oldest, so the views come round again.
        self._turns = [
            Receivers(form.grid, ring[slot], fields, ring.ravel(), starts[slot - ages].T.copy())
            for slot in range(slots)
        ]
        self._turn = 0

    @property
    def pictures(self) -> Bytes:
        """The last picture: a row of pixels for each receiver."""
        return self._turns[self._turn - 1].current

    def memory(self, references: int, rounding: int) -> Memory:
        """So many of the pictures that the first receiver will predict the next from."""
        receivers = self._turns[self._turn]
        return Memory(receivers.stored, receivers.starts[0, :references], rounding)

    def decode(self, picture: ParsedPicture, arrived: Flags | None = None) -> Bytes:
        """Advances by one picture, and returns `pictures`, which a later one will overwrite.

        `arrived` is indexed [receiver, segment]; by default every receiver has every segment
        that was parsed.
        """
        receivers, syntax = self._turns[self._turn], picture.syntax
        count = len(receivers.current)
        if arrived is None:
            arrived = np.ones((count, picture.segments), np.bool_)
        if len(arrived) != count or arrived.shape[1] < picture.segments:
            raise ValueError(f"expected flags for {count} × {picture.segments} segments")
        if syntax.grid != receivers.grid or syntax.references >= len(self._turns):
            raise ValueError("the picture is not of this decoder's format")
        lost = (reconstruct_overlapped if syntax.overlapped else reconstruct)(
            receivers, arrived, syntax, picture.macroblocks, picture.residuals, picture.windows
        )
        if lost:
            self._concealment.conceal(receivers)
        if syntax.deblocked:
            deblock(receivers.current, receivers.fields, syntax)
        self._turn = (self._turn + 1) % len(self._turns)
        return receivers.current
