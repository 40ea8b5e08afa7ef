"""Defines the interface of a multiple description coding method.

A method has one or more prediction loops, each with its own encoder and decoder. A loop codes some
of the pictures, or some of their columns, and produces one or two descriptions. The part of a
picture that one loop codes is called a subframe. The even columns and the odd columns are called
the two phases.
"""

from abc import abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import ClassVar, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from codec.base.arrays import Bytes, Flags
from codec.base.features import CANNOT_WORK_WITH, NEEDS_AN_ENCODER, Capability, Condition, Needs
from codec.base.options import Options
from codec.model.bitstream import Bitstream
from codec.model.decoding import DecodedPicture, DisplayedPicture
from codec.model.grid import Grid
from codec.video.clip import Clip
from codec.video.padding import pad
from codec.video.pictures import transformed
from codec.video.size import Size

# Yields, for each picture in turn, one subframe per phase. The subframes are valid only until the
# next picture is requested.
Recombined = Iterator[Sequence[DecodedPicture]]


class SideInformation(NamedTuple):
    """The extra bytes that subframes carry to help to recover other subframes.

    Both arrays are indexed [subframe, description, trial].
    """

    # This array has one more axis, for the bytes.
    data: Bytes
    arrived: Flags


class Descriptions(Options):
    """A way to split a clip into streams, and to recombine them after decoding.

    The default implementations describe a single stream.
    """

    kind: str
    # The number of phases into which a picture's columns are split.
    phases: ClassVar[int] = 1
    # The number of descriptions per prediction loop. If it is two, they split the loop's residual.
    per_loop: ClassVar[int] = 1

    @property
    def loops(self) -> int:
        """The number of prediction loops, each of which has an encoder of its own."""
        return 1

    @property
    def count(self) -> int:
        """The number of descriptions."""
        return self.loops * self.per_loop

    def path_of(self, description: int) -> int | None:
        """Returns the number of the path that carries a description, or None if it is withheld."""
        return 0

    def pictures_of(self, loop: int, pictures: int) -> Sequence[int]:
        """Returns the numbers of the pictures that `loop` codes, out of `pictures` in the clip."""
        return range(pictures)

    def first_use_of(self, picture: int) -> int:
        """Returns the first picture for whose display the subframes of this one may be needed."""
        return picture

    def subframe_size(self, size: Size) -> Size:
        """Returns the size of a subframe, for source pictures of the given size.

        If the columns are split, the width is first padded to a multiple of four, so that the
        chroma splits evenly.
        """
        return Size(size.rounded_up(4).width // 2, size.height) if self.phases > 1 else size

    def clip_for(self, loop: int, clip: Clip) -> Clip:
        """Returns the subframes that a loop codes, as a clip."""
        numbers = self.pictures_of(loop, len(clip.pictures))
        subframe = partial(self._subframe, clip.size, loop % self.phases)
        pictures = transformed(clip.pictures, subframe, numbers)
        frame_rate = clip.frame_rate * len(numbers) / len(clip.pictures)
        return Clip(self.subframe_size(clip.size), frame_rate, pictures)

    def _subframe(self, size: Size, phase: int, picture: Bytes) -> Bytes:
        padded_size = Size(self.phases * self.subframe_size(size).width, size.height)
        return pad(picture, size, padded_size)[phase :: self.phases]

    def streams_in(self, coded: Bitstream) -> Sequence[Bitstream]:
        """Returns the bitstream of each description in the output of one loop's encoder."""
        return [coded]

    def side_bytes(self, size: Size) -> int:
        """Returns the bytes of side information in each subframe, for a source of this size."""
        return 0

    def make_side_information(
        self, clip: Clip, decoded: Sequence[Iterable[DisplayedPicture]]
    ) -> Bytes:
        """Returns the side information, indexed [subframe, description, byte].

        `decoded` gives each description's subframes as they are decoded without loss, on demand.
        """
        subframes = len(self.pictures_of(0, len(clip.pictures)))
        return np.zeros((subframes, self.count, 0), np.uint8)

    @property
    def side_information_assured(self) -> bool:
        """Whether side information arrives even if the segment that carries it is lost."""
        return False

    @abstractmethod
    def recombined(
        self,
        loops: Sequence[Iterator[DecodedPicture]],
        grid: Grid,
        side: SideInformation,
        pictures: int,
    ) -> Recombined:
        """Yields each picture's subframes, with their losses filled from the other descriptions.

        `loops` yields the decoded subframes of each prediction loop, and these are repaired in
        place. `pictures` is the number of pictures in the clip.
        """


class Single(Descriptions):
    """Sends the clip as one stream."""

    kind: Literal["single"] = "single"

    def recombined(
        self,
        loops: Sequence[Iterator[DecodedPicture]],
        grid: Grid,
        side: SideInformation,
        pictures: int,
    ) -> Recombined:
        return ([picture] for picture in loops[0])


class MultipleDescriptions(Descriptions):
    """The base of the methods that send more than one stream, with the options that they share."""

    paths: Literal["independent", "shared"] = Field(
        "independent", description="whether each description has a channel of its own"
    )
    drop: tuple[int, ...] = Field(
        (), description="the descriptions that are not sent, numbered from 0"
    )
    needs: ClassVar[Needs] = {
        Capability.ENCODER: NEEDS_AN_ENCODER,
        Capability.MACROBLOCK_ENCODER: CANNOT_WORK_WITH,
        Condition.OPEN_LOOP: CANNOT_WORK_WITH,
        Condition.EVERY_PICTURE: CANNOT_WORK_WITH,
        Condition.REAL_PACKETS: CANNOT_WORK_WITH,
        Condition.ERROR_PROPAGATION: CANNOT_WORK_WITH,
    }

    @model_validator(mode="after")
    def _check_drop(self) -> Self:
        if len(set(self.drop)) < len(self.drop) or not set(self.drop) <= set(range(self.count)):
            raise ValueError(
                f"descriptions.drop must list different numbers from 0 to {self.count - 1}"
            )
        return self

    def path_of(self, description: int) -> int | None:
        if description in self.drop:
            return None
        return description if self.paths == "independent" else 0

    @property
    def as_coded(self) -> Self:
        """A copy of the method, with defaults for the options that do not affect the streams."""
        return self.model_copy(update={"paths": "independent", "drop": ()})
