"""Chooses the sizes and rates of a ladder, and encodes and measures the clip at each."""

import math
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, fields, replace
from functools import cached_property
from itertools import tee
from typing import ClassVar, NamedTuple

import numpy as np

from channel.control.base import Controller
from codec.adaptation.ladder import size_ladder
from codec.base.arrays import Bytes, Records
from codec.base.jit import kernel
from codec.dsp.blocks import GREY
from codec.dsp.differences import squared_error
from codec.interface.real_time import RealTimeEncoder
from codec.model.bitstream import Bitstream, bits_of
from codec.model.budget import Budget
from codec.model.coded_picture import CodedPicture
from codec.video.clip import Clip
from codec.video.scaling import Scaler
from codec.video.size import Size
from jobs.base.errors import StoreError
from jobs.trials.recipe import Recipe, content_hash

# Rates double from this one, in bit/s. That meets the controllers' default `max`, 2.5M.
LOWEST_BITRATE = 2_500_000 / 64
# A decoded picture is measured against the source's pictures that come so much later.
LAGS = (0, 1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256)

# This is what a rung keeps of each picture. One that rate control dropped has only zeros.
MEASUREMENT = np.dtype(
    [
        *((name, "<i4") for name in ("bits", "segments", "qp", "temporal_layer")),
        # Sums of squared luma errors at the source's size: for each lag, and of a grey picture.
        ("errors", "<f4", len(LAGS)),
        ("grey_error", "<f4"),
    ]
)


class Rung(NamedTuple):
    """One encoding of a ladder. Its rate is so many doublings above `LOWEST_BITRATE`."""

    size: Size
    level: int

    @property
    def bitrate(self) -> float:
        return LOWEST_BITRATE * (1 << self.level)


@dataclass(frozen=True)
class LadderRecipe(Recipe):
    """The recipe of some rungs, each of which is a part.

    A rung's pictures are decoded and measured at once, and never needed again. So each picture of
    its stream is a `MEASUREMENT`, and the cache of streams keeps all that is dear to make.
    """

    rungs: tuple[Rung, ...] = ()

    is_decodable: ClassVar[bool] = False

    @classmethod
    def covering(cls, recipe: Recipe, controller: Controller) -> "LadderRecipe":
        """Returns the ladder for calls of this recipe, at whatever the controller may choose."""
        top = max(math.ceil(math.log2(controller.max / LOWEST_BITRATE)), 2)
        rungs = [Rung(recipe.clip_size, level) for level in range(top + 1)]
        if controller.degrade == "resolution":
            # Calls spend less time at the smaller sizes, so every second rate will do there.
            levels = sorted({*range(0, top, 2), top})
            sizes = size_ladder(recipe.clip_size)[1:]
            rungs += [Rung(size, level) for size in sizes for level in levels]
        settings = {field.name: getattr(recipe, field.name) for field in fields(Recipe)}
        return cls(**settings, rungs=tuple(rungs))

    @cached_property
    def name(self) -> str:
        return content_hash(super().name, self.rungs)[:32]

    @cached_property
    def parts(self) -> tuple[Recipe, ...]:
        return (self,) if self.is_part else tuple(replace(self, rungs=(r,)) for r in self.rungs)

    @property
    def is_part(self) -> bool:
        return len(self.rungs) == 1

    def check_stream(self, bitstream: Bitstream) -> None:
        if bitstream.segment_bytes != [[MEASUREMENT.itemsize]] * self.clip_pictures:
            raise StoreError(
                f"The folder's streams/{self.name} does not describe its clip. Delete it, and the "
                "clip is encoded again."
            )

    def _encoder_at(self, rung: Rung) -> RealTimeEncoder:
        """Returns a new encoder that is set up as a call's would be.

        The lowest rung drops nothing, so that it tells how small each picture can be made.
        """
        config = self.adaptive_config._replace(
            budget=Budget(rung.bitrate), never_drops=not rung.level
        )
        return self.encoder.implementation.real_time_encoder(
            self.encoder, config, rung.size, rung.bitrate
        )

    def encode(self, clip: Clip) -> Bitstream:
        self.check_libraries()
        [rung] = self.rungs
        measured = np.zeros(len(clip.pictures), MEASUREMENT)
        coded, numbered = tee(self._coded(clip, rung, measured))
        scale = Scaler(rung.size, clip.size)
        decoded = self.encoder.implementation.decode_whole(rung.size, coded)
        for picture, pixels in zip(numbered, map(scale, decoded), strict=True):
            later = np.minimum(picture.number + np.array(LAGS), len(measured) - 1).tolist()
            errors = [_error(pixels, clip.pictures[n], clip.size.area) for n in later]
            measured["errors"][picture.number] = errors
        grey = np.full(clip.size.area, GREY, np.uint8)
        measured["grey_error"] = [_error(grey, each, len(grey)) for each in clip.pictures]
        pictures = tuple((each.tobytes(),) for each in measured)
        return Bitstream("measurements", rung.size, clip.frame_rate, pictures)

    def _coded(self, clip: Clip, rung: Rung, measured: Records) -> Iterator[CodedPicture]:
        """Yields the pictures that rate control keeps, and notes what it made of them."""
        scale = Scaler(clip.size, rung.size)
        needs_key = True
        with closing(self._encoder_at(rung)) as encoder:
            for number, pixels in enumerate(clip.pictures):
                picture = encoder.encode(scale(pixels), number, needs_key)
                if picture.segments:
                    needs_key = False
                    sizes = bits_of(picture.segment_bits), len(picture.segments)
                    measured[number] = (*sizes, encoder.qp, picture.temporal_layer, 0, 0)
                    yield picture


@kernel
def _error(picture: Bytes, source: Bytes, pixels: int) -> int:
    return squared_error(picture, 0, source, 0, pixels)
