"""Implements four descriptions by subsampling in both time and columns."""

from collections.abc import Iterable, Sequence
from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from codec.base.arrays import Bytes
from codec.model.decoding import DisplayedPicture
from codec.resilience.descriptions.lattice import Lattice
from codec.resilience.descriptions.recombine.base import FillChooser, Recombine, SpatialFirst
from codec.video.clip import Clip
from codec.video.size import Size


class Polyphase(Lattice):
    """Sends four descriptions: the even and odd columns of the even and of the odd pictures.

    Yang 2012, 3. Descriptions 0 and 1 hold the even pictures. A lost subframe is filled from the
    other columns of its picture, or from the other picture of its pair. If all four subframes are
    lost, the last picture is repeated.
    """

    kind: Literal["polyphase"] = "polyphase"
    recombine: Recombine = Field(
        SpatialFirst(), description="how to choose between spatial and temporal filling"
    )
    side_information: Literal["sent", "assured"] = Field(
        "sent",
        description="whether side information can be lost with its packet, or always arrives, as "
        "the thesis assumes",
    )
    group_size: ClassVar[int] = 2
    phases: ClassVar[int] = 2

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.side_information_assured and not self.recombine.side_bytes(1):
            raise ValueError(
                "descriptions.side_information cannot act: descriptions.recombine: "
                f"{self.recombine.kind} has none"
            )
        return self

    @property
    def as_coded(self) -> Self:
        defaults = {"recombine": SpatialFirst(), "side_information": "sent"}
        return super().as_coded.model_copy(update=defaults)

    @property
    def side_information_assured(self) -> bool:
        return self.side_information == "assured"

    def side_bytes(self, size: Size) -> int:
        return self.recombine.side_bytes(self.subframe_size(size).macroblocks.area)

    def make_side_information(
        self, clip: Clip, decoded: Sequence[Iterable[DisplayedPicture]]
    ) -> Bytes:
        pairs = len(self.pictures_of(0, len(clip.pictures)))
        side = np.zeros((pairs, 4, self.side_bytes(clip.size)), np.uint8)
        if not side.size:
            return side
        size = self.subframe_size(clip.size)
        sources = [self.clip_for(loop, clip).pictures for loop in range(4)]
        measured = self.recombine.subframes_to_measure(sources, decoded)
        # A last picture without a partner has no choice to make, and carries zeros.
        for pair_side, subframes in zip(side, zip(*measured, strict=False), strict=False):
            luma = np.array([size.planes(subframe)[0] for subframe in subframes], np.int32)
            pair_side[:] = self.recombine.side_information_for(
                luma.reshape(2, 2, *luma.shape[1:])
            ).reshape(4, -1)
        return side

    def chooser(self, receivers: int) -> FillChooser:
        return self.recombine.chooser(receivers)
