"""What a way to make multiple descriptions must do.

Each prediction loop codes some of the pictures, or some of their columns, and makes one description
or two. What a loop has of a picture is a subframe. The even and the odd columns are the two phases.
"""

from abc import abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from typing import ClassVar, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from codec.base.arrays import Bytes, Flags, frozen
from codec.base.features import CANNOT_WORK_WITH, Condition, Needs
from codec.base.options import Options
from codec.model.bitstream import Bitstream
from codec.model.decoding import DecodedPicture, DisplayedPicture
from codec.model.grid import Grid
from codec.video.clip import Clip
from codec.video.padding import pad
from codec.video.size import Size

# For each picture in turn, the subframes of its phases. They are valid until the next is asked for.
Recombined = Iterator[Sequence[DecodedPicture]]


class SideInformation(NamedTuple):
    """What subframes carry for the sake of others, indexed [subframe, description, trial]."""

    # Its last axis is that of the bytes.
    data: Bytes
    arrived: Flags


class Descriptions(Options):
    """Divides a clip among streams, and joins them again. The defaults are those of one stream."""

    kind: str
    # Into how many phases a picture's columns are split.
    phases: ClassVar[int] = 1
    # How many descriptions each prediction loop makes. Two share their loop's residual.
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
        """Returns the numbers of the pictures that a loop codes, of a clip of so many."""
        return range(pictures)

    def subframe_size(self, size: Size) -> Size:
        """To split the chroma evenly, the width is first padded to a multiple of four."""
        return Size(size.rounded_up(4).width // 2, size.height) if self.phases > 1 else size

    def clip_for(self, loop: int, clip: Clip) -> Clip:
        """Returns the subframes that a loop codes, as a clip."""
        numbers = self.pictures_of(loop, len(clip.pictures))
        size = self.subframe_size(clip.size)
        whole = Size(self.phases * size.width, size.height)
        phase = loop % self.phases
        pictures = np.empty((len(numbers), size.picture_bytes), np.uint8)
        for subframe, number in zip(pictures, numbers, strict=True):
            subframe[:] = pad(clip.pictures[number], clip.size, whole)[phase :: self.phases]
        return Clip(size, clip.frame_rate * len(numbers) / len(clip.pictures), frozen(pictures))

    def streams_in(self, coded: Bitstream) -> Sequence[Bitstream]:
        """Returns the descriptions in what a loop's encoder made."""
        return [coded]

    def side_bytes(self, size: Size) -> int:
        """Returns how much side information each subframe carries, for a source of this size."""
        return 0

    def describe(self, clip: Clip, decoded: Sequence[Iterable[DisplayedPicture]]) -> Bytes:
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
        """Fills what each loop's decoder lacks from the others, by writing into its subframes."""


class Single(Descriptions):
    """One stream."""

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
    """The options that every method with more than one stream has."""

    paths: Literal["independent", "shared"] = Field(
        "independent", description="whether each description has a channel of its own"
    )
    drop: tuple[int, ...] = Field((), description="the descriptions that are withheld, from 0")
    needs: ClassVar[Needs] = {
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
        """The method with only those options that the streams depend on."""
        return self.model_copy(update={"paths": "independent", "drop": ()})
