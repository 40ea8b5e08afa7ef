"""Implements the descriptions that split a clip by picture, by column, or by both."""

from collections.abc import Iterator, Sequence
from typing import ClassVar

import numpy as np

from codec.base.arrays import Bytes, Flags
from codec.dsp.blocks import GREY
from codec.model.decoding import DecodedPicture
from codec.model.grid import Grid
from codec.model.macroblock import LOST
from codec.resilience.descriptions.base import MultipleDescriptions, SideInformation
from codec.resilience.descriptions.fill_sources import FillSources, choose_fill_sources
from codec.resilience.descriptions.filling import copy_where, interpolate_where
from codec.resilience.descriptions.recombine.base import FillChooser


class Lattice(MultipleDescriptions):
    """A method that subsamples the clip regularly in time, in columns, or in both.

    Pictures are decoded in groups of `group_size`. The loop that codes the picture at position
    `time` of each group has the number time × `phases` + phase.
    """

    # The number of consecutive pictures that go to different loops: 2 for even and odd pictures.
    group_size: ClassVar[int] = 1

    @property
    def loops(self) -> int:
        return self.group_size * self.phases

    def pictures_of(self, loop: int, pictures: int) -> Sequence[int]:
        return range(loop // self.phases, pictures, self.group_size)

    def first_use_of(self, picture: int) -> int:
        return picture - picture % self.group_size

    def chooser(self, receivers: int) -> FillChooser:
        """Returns the rule by which receivers choose between spatial and temporal filling."""
        return FillChooser()

    def recombined(
        self,
        loops: Sequence[Iterator[DecodedPicture]],
        grid: Grid,
        side: SideInformation,
        pictures: int,
    ) -> Iterator[Sequence[DecodedPicture]]:
        """Yields each picture's subframes, with their losses filled from the rest of its group.

        A subframe from `loops` must stay valid while the next one from its loop is in use, because
        it may be repeated.
        """
        phases = self.phases
        receivers = side.arrived.shape[-1]
        chooser = self.chooser(receivers)
        shape = (self.group_size, phases, receivers, grid.macroblocks)
        last_shown = [np.full((receivers, grid.picture_bytes), GREY, np.uint8)] * phases
        for group, first_picture in enumerate(range(0, pictures, self.group_size)):
            # The last picture of a clip may have no partner.
            subframes = [next(loop) for loop in loops[: phases * (pictures - first_picture)]]
            modes = np.full(shape, LOST, np.int8)
            for loop, subframe in enumerate(subframes):
                modes[divmod(loop, phases)] = subframe.macroblock_info["mode"]
            group_side = SideInformation(side.data[group], side.arrived[group])
            arrived = modes != LOST
            fill_sources = choose_fill_sources(arrived, chooser.prefers_temporal(group_side, modes))
            chooser.note(fill_sources, arrived)
            if not arrived.all():
                _fill([each.pixels for each in subframes], last_shown, fill_sources, arrived, grid)
            for start in range(0, len(subframes), phases):
                yield subframes[start:][:phases]
            last_shown = [each.pixels for each in subframes[-phases:]]


def _fill(
    subframes: Sequence[Bytes],
    last_shown: Sequence[Bytes],
    fill_sources: FillSources,
    arrived: Flags,
    grid: Grid,
) -> None:
    """Fills the lost macroblocks of one group's subframes from the sources that were chosen.

    It writes in place, so that simctl's own decoders predict later pictures from the result.
    """
    phases = len(last_shown)
    positions = [divmod(loop, phases) for loop in range(len(subframes))]
    # `loop ^ 1` is the other phase of the same picture, and `loop ^ phases` is the same phase of
    # the other picture. Interpolation comes first, because a temporal copy may use its result.
    if phases > 1:
        for loop, (time, phase) in enumerate(positions):
            others = subframes[loop ^ 1]
            others_arrived = arrived[time, 1 - phase]
            interpolate_where(
                fill_sources.spatial[time, phase],
                subframes[loop],
                others,
                others_arrived,
                phase,
                grid,
            )
    has_copies = fill_sources.temporal.any()
    has_repeats = fill_sources.repeated.any()
    for loop, position in enumerate(positions):
        if len(subframes) > phases and has_copies:
            copy_where(
                fill_sources.temporal[position], subframes[loop], subframes[loop ^ phases], grid
            )
        if has_repeats:
            copy_where(
                fill_sources.repeated[position], subframes[loop], last_shown[position[1]], grid
            )
