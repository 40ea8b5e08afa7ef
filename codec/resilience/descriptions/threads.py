"""Implements video redundancy coding (VRC), with independently predicted threads of pictures."""

from collections.abc import Iterator, Sequence
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from codec.base.features import NEEDS_ANOTHER_CODEC, NEEDS_THE_LOOP, Capability, Condition, Needs
from codec.dsp.blocks import GREY
from codec.model.decoding import DecodedPicture
from codec.model.grid import Grid
from codec.model.macroblock import INTRA, LOST, lost_macroblocks
from codec.resilience.descriptions.base import MultipleDescriptions, Recombined, SideInformation


class Threads(MultipleDescriptions):
    """Video redundancy coding: threads take pictures in turn, and all code each sync picture.

    Côté 1999, 3.3.3. At a sync picture, the receiver shows the version from the thread that has
    lost the fewest macroblocks since its last intra picture. That version also replaces those of
    the threads that have lost more. Each thread's encoder predicts from its own version of the sync
    picture, so that the threads can be coded separately. A picture that is wholly lost is replaced
    by the last one shown.
    """

    kind: Literal["threads"] = "threads"
    threads: int = Field(2, ge=2, le=16, description="the number of threads")
    length: int = Field(
        5, ge=2, description="the pictures in a thread, up to and including a sync picture"
    )
    needs: ClassVar[Needs] = {
        **MultipleDescriptions.needs,
        Capability.CONCEALMENT_IN_LOOP: NEEDS_ANOTHER_CODEC,
        Capability.MACROBLOCK_MODES: NEEDS_ANOTHER_CODEC,
        Condition.RECOMBINED_IN_LOOP: NEEDS_THE_LOOP,
    }

    @property
    def loops(self) -> int:
        return self.threads

    def _threads_of(self, picture: int) -> Sequence[int]:
        """Returns the threads that code a picture: all for a sync picture, and otherwise one."""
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
        # This counts the macroblocks lost since the last intra picture, indexed [thread, trial].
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
            least_damage = damage[threads].min(axis=0)
            for position, version in enumerate(versions.values()):
                is_best = best == position
                shown.pixels[is_best] = version.pixels[is_best]
                shown.macroblock_info[is_best] = version.macroblock_info[is_best]
            for thread, version in versions.items():
                is_worse = damage[thread] > least_damage
                version.pixels[is_worse] = shown.pixels[is_worse]
                damage[thread] = least_damage
            yield [shown]
