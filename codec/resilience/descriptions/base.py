"""What a way to make several descriptions must do.

Each prediction loop codes some of the pictures, or some of their columns, and makes one
description or two. What a loop has of a picture is a subframe.
"""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from typing import ClassVar, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from codec.base.arrays import Bytes, Flags, Records, frozen
from codec.base.options import Options
from codec.h263.decoder.decoder import Decoder
from codec.h263.syntax.parsed import Received
from codec.model.bitstream import Bitstream
from codec.video.clip import Clip
from codec.video.padding import pad
from codec.video.size import Size


class Descriptions(Options):
    kind: str


class Single(Descriptions):
    """One stream."""

    kind: Literal["single"] = "single"


class SideInformation(NamedTuple):
    """What subframes carry for the sake of others. Indexed [subframe, description, receiver]."""

    data: Bytes
    arrived: Flags


class Subframe(NamedTuple):
    """Each has a row a receiver."""

    pixels: Bytes
    macroblock_info: Records


class MultipleDescriptions(Descriptions):
    paths: Literal["independent", "shared"] = Field(
        "independent", description="whether each description has a channel of its own"
    )
    drop: tuple[int, ...] = Field((), description="the descriptions that are withheld, from 0")
    # Into how many phases a picture's columns are split; and the descriptions that a loop makes.
    phases: ClassVar[int] = 1
    per_loop: ClassVar[int] = 1

    @model_validator(mode="after")
    def _check_drop(self) -> Self:
        if len(set(self.drop)) < len(self.drop) or not set(self.drop) <= set(range(self.count)):
            raise ValueError(
                f"descriptions.drop must list different numbers from 0 to {self.count - 1}"
            )
        return self

    @property
    @abstractmethod
    def loops(self) -> int: ...

    @property
    def count(self) -> int:
        return self.loops * self.per_loop

    @property
    def as_coded(self) -> Self:
        """With only the options that the streams depend on."""
        return self.model_copy(update={"paths": "independent", "drop": ()})

    @abstractmethod
    def pictures_of(self, loop: int, pictures: int) -> Sequence[int]:
        """Which of a clip's pictures the loop codes."""

    def subframe_size(self, size: Size) -> Size:
        """To split the chroma evenly, the width is first padded to a multiple of four."""
        return Size(size.rounded_up(4).width // 2, size.height) if self.phases > 1 else size

    def clip_for(self, loop: int, clip: Clip) -> Clip:
        numbers, size = self.pictures_of(loop, len(clip.pictures)), self.subframe_size(clip.size)
        whole, phase = Size(self.phases * size.width, size.height), loop % self.phases
        pictures = np.empty((len(numbers), size.picture_bytes), np.uint8)
        for subframe, number in zip(pictures, numbers, strict=True):
            subframe[:] = pad(clip.pictures[number], clip.size, whole)[phase :: self.phases]
        return Clip(size, clip.frame_rate * len(numbers) / len(clip.pictures), frozen(pictures))

    def streams_in(self, coded: Bitstream) -> Sequence[Bitstream]:
        """The descriptions in what a loop's encoder made."""
        return [coded]

    def side_bytes(self, size: Size) -> int:
        """The side information that each subframe carries, for pictures of this size."""
        return 0

    def describe(self, clip: Clip, streams: Sequence[Bitstream]) -> Bytes:
        """That information, indexed [subframe, description, byte]."""
        return np.zeros((len(streams[0].pictures), self.count, 0), np.uint8)

    @property
    def side_information_assured(self) -> bool:
        return False

    @abstractmethod
    def decode(
        self,
        decoders: Sequence[Decoder],
        received: Sequence[Iterator[Received]],
        side: SideInformation,
        pictures: int,
    ) -> Iterator[Sequence[Subframe]]:
        """With a decoder for each loop, and what arrived of each description's subframes.

        Yields each picture's phases, which hold until the next is asked for.
        """
