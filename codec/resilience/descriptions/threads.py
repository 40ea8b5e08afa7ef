from collections.abc import Iterator, Sequence
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from codec.base.features import (
    NEEDS_ANOTHER_CODEC,
    Capability,
    Needs,
)
from codec.dsp.blocks import GREY
from codec.model.decoding import DecodedPicture
from codec.model.grid import Grid
from codec.model.macroblock import INTRA, LOST, lost_macroblocks
from codec.resilience.descriptions.base import MultipleDescriptions, Recombined, SideInformation


class Threads(MultipleDescriptions):
    """Video redundancy coding: threads take pictures in turn, and all code each sync picture.

    Côté 1999, 3.3.3. At a sync picture, the thread that has lost least since its last intra
    picture is shown, and replaces those that have lost more. Each goes on from its own version of
    it, so that they can be coded apart. A picture that is wholly lost repeats the last.
    """

    kind: Literal["threads"] = "threads"
    threads: int = Field(2, ge=2, le=16, description="how many there are")
    length: int = Field(5, ge=2, description="a thread's pictures, up to and with a sync picture")
    needs: ClassVar[Needs] = {
        **MultipleDescriptions.needs,
        Capability.CONCEALMENT_IN_LOOP: NEEDS_ANOTHER_CODEC,
        Capability.MACROBLOCK_MODES: NEEDS_ANOTHER_CODEC,
    }

    @property
    def loops(self) -> int:
        return self.threads

    def _threads_of(self, picture: int) -> Sequence[int]:
        turn = picture % (self.threads * (self.length - 1) + 1)
        return [(turn - 1) % self.threads] if turn else range(self.threads)

    def pictures_of(self, loop: int, pictures: int) -> Sequence[int]:
        return [picture for picture in range(pictures) if loop in self._threads_of(picture)]

    def recombined(
        self,
        loops: Sequence[Iterator[DecodedPicture]],
        grid: Grid,
        side: SideInformation,
        pictures: int,
    ) -> Recombined:
        trials = side.arrived.shape[-1]
        grey = np.full((trials, grid.picture_bytes), GREY, np.uint8)
        shown = DecodedPicture(grey, lost_macroblocks(trials, grid.macroblocks))
        # The macroblocks lost since the last intra picture, indexed [thread, trial].
        damage = np.zeros((self.threads, trials), np.int64)
        for picture in range(pictures):
            threads = self._threads_of(picture)
            versions = {thread: next(loops[thread]) for thread in threads}
            for thread, version in versions.items():
                modes = version.macroblock_info["mode"]
                wholly_lost = (modes == LOST).all(axis=1)
                version.pixels[wholly_lost] = shown.pixels[wholly_lost]
                damage[thread] *= (modes != INTRA).any(axis=1)
                damage[thread] += (modes == LOST).sum(axis=1)
            best = damage[threads].argmin(axis=0)
            least = damage[threads].min(axis=0)
            for place, version in enumerate(versions.values()):
                rows = best == place
                shown.pixels[rows] = version.pixels[rows]
                shown.macroblock_info[rows] = version.macroblock_info[rows]
            for thread, version in versions.items():
                worse = damage[thread] > least
                version.pixels[worse] = shown.pixels[worse]
                damage[thread] = least
            yield [shown]
