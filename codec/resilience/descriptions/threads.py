from collections.abc import Iterator, Sequence
from typing import Literal

import numpy as np
from pydantic import Field

from codec.base.arrays import Flags
from codec.h263.decoder.decoder import Decoder
from codec.h263.syntax.parsed import Received
from codec.model.macroblock import INTRA, LOST
from codec.resilience.descriptions.base import MultipleDescriptions, SideInformation, Subframe


class Threads(MultipleDescriptions):
    """Video redundancy coding: threads take pictures in turn, and all code each sync picture.

    Côté 1999, 3.3.3. At a sync picture, the thread that has lost least since its last intra
    picture is shown, and replaces those that have lost more. Each goes on from its own version of
    it, so that they can be coded apart. A picture that is wholly lost repeats the last.
    """

    kind: Literal["threads"] = "threads"
    threads: int = Field(2, ge=2, le=16, description="how many there are")
    length: int = Field(5, ge=2, description="a thread's pictures, up to and with a sync picture")

    @property
    def loops(self) -> int:
        return self.threads

    def _threads_of(self, picture: int) -> Sequence[int]:
        turn = picture % (self.threads * (self.length - 1) + 1)
        return [(turn - 1) % self.threads] if turn else range(self.threads)

    def pictures_of(self, loop: int, pictures: int) -> Sequence[int]:
        return [picture for picture in range(pictures) if loop in self._threads_of(picture)]

    def decode(
        self,
        decoders: Sequence[Decoder],
        received: Sequence[Iterator[Received]],
        side: SideInformation,
        pictures: int,
    ) -> Iterator[Sequence[Subframe]]:
        shown = Subframe(decoders[0].pictures.copy(), decoders[0].macroblock_info.copy())
        # In macroblocks, indexed [thread, receiver].
        harm = np.zeros((self.threads, len(shown.pixels)), np.int64)
        for picture in range(pictures):
            threads = self._threads_of(picture)
            for thread in threads:
                decoder = decoders[thread]
                decoder.decode_each(next(received[thread]))
                lost: Flags = decoder.macroblock_info["mode"] == LOST
                gone = lost.all(axis=1)
                decoder.pictures[gone] = shown.pixels[gone]
                harm[thread] *= (decoder.macroblock_info["mode"] != INTRA).any(axis=1)
                harm[thread] += lost.sum(axis=1)
            best, least = harm[threads].argmin(axis=0), harm[threads].min(axis=0)
            for place, thread in enumerate(threads):
                decoder, rows = decoders[thread], best == place
                shown.pixels[rows], shown.macroblock_info[rows] = (
                    decoder.pictures[rows],
                    decoder.macroblock_info[rows],
                )
            for thread in threads:
                worse = harm[thread] > least
                decoders[thread].pictures[worse], harm[thread] = shown.pixels[worse], least
            yield [shown]
