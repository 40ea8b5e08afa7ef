"""Descriptions that split pictures by time, by column, or by both."""

from collections.abc import Iterator, Sequence
from typing import ClassVar

import numpy as np

from codec.base.arrays import Bytes, Flags
from codec.dsp.blocks import GREY
from codec.model.decoding import DecodedPicture
from codec.model.grid import Grid
from codec.model.macroblock import LOST
from codec.resilience.descriptions.base import MultipleDescriptions, SideInformation
from codec.resilience.descriptions.filling import copy_where, interpolate_where
from codec.resilience.descriptions.recombine.base import Chooser
from codec.resilience.descriptions.table import Ways, choose_ways


class Lattice(MultipleDescriptions):
    """Loops are numbered by time, then by phase. Pictures are decoded `times` at once."""

    times: ClassVar[int] = 1

    @property
    def loops(self) -> int:
        return self.times * self.phases

    def pictures_of(self, loop: int, pictures: int) -> Sequence[int]:
        return range(loop // self.phases, pictures, self.times)

    def chooser(self, receivers: int) -> Chooser:
        return Chooser()

    def recombined(
        self,
        loops: Sequence[Iterator[DecodedPicture]],
        grid: Grid,
        side: SideInformation,
        pictures: int,
    ) -> Iterator[Sequence[DecodedPicture]]:
        """From each loop's subframes, which must hold until the next but one is asked for."""
        phases, receivers = self.phases, side.arrived.shape[-1]
        chooser, shape = self.chooser(receivers), (self.times, phases, receivers, grid.macroblocks)
        last_shown = [np.full((receivers, grid.picture_bytes), GREY, np.uint8)] * phases
        for number, first in enumerate(range(0, pictures, self.times)):
            # The last picture of a clip may have no partner.
            present = [next(loop) for loop in loops[: phases * (pictures - first)]]
            modes = np.full(shape, LOST, np.int8)
            for loop, subframe in enumerate(present):
                modes[divmod(loop, phases)] = subframe.macroblock_info["mode"]
            heard, arrived = SideInformation(side.data[number], side.arrived[number]), modes != LOST
            ways = choose_ways(arrived, chooser.prefers_time(heard, modes))
            chooser.note(ways, arrived)
            if not arrived.all():
                _fill([each.pixels for each in present], last_shown, ways, arrived, grid)
            for start in range(0, len(present), phases):
                yield present[start:][:phases]
            last_shown = [each.pixels for each in present[-phases:]]


def _fill(
    subframes: Sequence[Bytes], last_shown: Sequence[Bytes], ways: Ways, arrived: Flags, grid: Grid
) -> None:
    """In place, so that our own decoders predict what follows from the result."""
    phases = len(last_shown)
    places = [divmod(loop, phases) for loop in range(len(subframes))]
    for loop, (time, phase) in enumerate(places if phases > 1 else ()):
        others, there = subframes[loop ^ 1], arrived[time, 1 - phase]
        interpolate_where(ways.spatial[time, phase], subframes[loop], others, there, phase, grid)
    copies, repeats = ways.temporal.any(), ways.repeated.any()
    for loop, place in enumerate(places):
        if len(subframes) > phases and copies:
            copy_where(ways.temporal[place], subframes[loop], subframes[loop ^ phases], grid)
        if repeats:
            copy_where(ways.repeated[place], subframes[loop], last_shown[place[1]], grid)
