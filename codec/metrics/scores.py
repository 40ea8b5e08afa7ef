"""Collects the quality measurements of each picture that each receiver displays."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache

import numpy as np

from codec.base.arrays import Bytes, Flags, Floats, Integers, Records, opaque
from codec.metrics.catalogue import SSIM, VMAF, Metric, Metrics
from codec.metrics.meter import Meter
from codec.metrics.quality import concealed_errors, plane_errors
from codec.metrics.similarity import SimilarityMeter
from codec.metrics.vmaf import VmafMeter
from codec.video.clip import Clip
from codec.video.size import Size

_METERS: dict[Metric, type[Meter]] = {SSIM: SimilarityMeter, VMAF: VmafMeter}
_FIELDS = [("errors", np.int64, 3), ("concealed", np.int64, 3), ("frozen", np.bool_)]


def meter_for(metric: Metric, source: Clip, receivers: int) -> Meter:
    """Returns a new meter of a metric other than PSNR."""
    return (metric.plugin.meter if metric.plugin else _METERS[metric])(source, receivers)


@cache
def score_type(metrics: Metrics) -> np.dtype[np.void]:
    """Returns the type of one picture's measurements. `Scores` explains its fields."""
    return np.dtype([*_FIELDS, *((metric.column, np.float64) for metric in metrics)], align=True)


@dataclass(frozen=True)
class Scores:
    """The measurements of a group of receivers. Every array is indexed [receiver, picture, ...]."""

    records: Records

    @classmethod
    def blank(cls, receivers: int, pictures: int, metrics: Metrics) -> "Scores":
        return cls(np.zeros((receivers, pictures), score_type(metrics)))

    @classmethod
    def joined(cls, parts: Iterable["Scores"]) -> "Scores":
        """Returns the scores of several groups of receivers as one group, in order."""
        records = [part.records for part in parts]
        return cls(np.concatenate([*map(opaque, records)]).view(records[0].dtype))

    def rows(self, receivers: Integers | slice) -> "Scores":
        """Returns the scores of these receivers only."""
        return Scores(opaque(self.records)[receivers].view(self.records.dtype))

    @property
    def errors(self) -> Integers:
        """The sums of squared errors. The last axis is for Y, Cb and Cr."""
        errors: Integers = self.records["errors"]
        return errors

    @property
    def concealed(self) -> Integers:
        """The concealed macroblocks.

        The last axis has the sum of their squared luma errors, the number of pixels in that sum,
        and the number of macroblocks.
        """
        concealed: Integers = self.records["concealed"]
        return concealed

    @property
    def frozen(self) -> Flags:
        """Whether the picture was skipped, or concealed as a whole."""
        frozen: Flags = self.records["frozen"]
        return frozen

    @property
    def further_metrics(self) -> dict[str, Floats]:
        """The values of each metric other than PSNR that was measured, by its column."""
        return {name: self.records[name] for name in self.records.dtype.names[len(_FIELDS) :]}

    @property
    def concealed_macroblocks(self) -> Integers:
        """The number of macroblocks that each receiver concealed in the whole clip."""
        counts: Integers = self.concealed[:, :, 2].sum(axis=1)
        return counts

    @property
    def frozen_pictures(self) -> Integers:
        """The number of frozen pictures that each receiver displayed."""
        counts: Integers = self.frozen.sum(axis=1)
        return counts


class Scorecard:
    """Measures the receivers' pictures as they are decoded, and then gives their `Scores`.

    It covers the source's pictures with these `numbers`, by default all. Its own arrays are indexed
    [picture, receiver, ...].
    """

    def __init__(
        self, source: Clip, receivers: int, metrics: Metrics = (), numbers: range | None = None
    ) -> None:
        self._source = source
        self._chroma = source.size.chroma
        self._metrics = metrics
        self._meters = [meter_for(metric, source, receivers) for metric in metrics]
        self.numbers = numbers or range(len(source.pictures))
        self.errors, self.concealed = np.zeros((2, len(self.numbers), receivers, 3), np.int64)

    def add(
        self, number: int, pictures: Bytes, padded: Size, macroblock_info: Records | None
    ) -> None:
        """Measures picture `number` of every receiver. Pictures must be added in order.

        `pictures` is (receivers, bytes), of the size `padded`. `macroblock_info` tells which
        macroblocks were concealed, and may be None if none were.
        """
        original = self._source.pictures[number]
        size = self._source.size
        place = number - self.numbers.start
        plane_errors(pictures, padded, original, size, self._chroma, self.errors[place])
        if macroblock_info is not None:
            concealed_errors(
                pictures, macroblock_info, padded, original, size, self.concealed[place]
            )
        for meter in self._meters:
            meter.add(number, original, pictures, padded)

    def add_further_metrics(self, number: int, pictures: Bytes, padded: Size) -> None:
        """Does what `add` does, for a caller that fills `errors` and `concealed` itself."""
        for meter in self._meters:
            meter.add(number, self._source.pictures[number], pictures, padded)

    def scores(self, macroblocks: int, skipped: Flags | None = None) -> Scores:
        """Returns the measurements, indexed by receiver first.

        A picture counts as frozen if all its `macroblocks` were concealed, or if the encoder
        `skipped` it. That has a flag for every picture of the clip.
        """
        scores = Scores.blank(self.errors.shape[1], len(self.numbers), self._metrics)
        scores.errors[:] = self.errors.swapaxes(0, 1)
        scores.concealed[:] = self.concealed.swapaxes(0, 1)
        scores.frozen[:] = scores.concealed[:, :, 2] == macroblocks
        if skipped is not None:
            scores.frozen[:] |= skipped[self.numbers.start : self.numbers.stop]
        for metric, meter in zip(self._metrics, self._meters, strict=True):
            scores.records[metric.column] = meter.finish()
        return scores
