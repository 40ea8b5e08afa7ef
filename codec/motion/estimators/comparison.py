"""Runs a motion estimator over a clip, and measures its prediction quality, bits and time."""

import time
from collections.abc import Callable, Iterator
from typing import Literal, NamedTuple

import numpy as np
from pydantic import Field

from codec.base.arrays import Bytes, Integers, Records, frozen
from codec.base.errors import VideoError
from codec.base.options import Options
from codec.dsp.prediction import ReferenceList
from codec.metrics.quality import psnr
from codec.model.macroblock import MACROBLOCK, MAX_REFERENCES
from codec.motion.estimators.base import Estimator, MotionField, upsample
from codec.motion.estimators.block_matching import BlockMatching
from codec.motion.estimators.compensation import displaced, overlapped
from codec.motion.search.base import LONGEST_RANGE, SHORT_RANGE
from codec.motion.search.context import (
    CRITERIA,
    FREE_VECTORS,
    SearchContext,
    SearchLimits,
    SearchResults,
    VectorCosts,
    new_search_results,
)
from codec.motion.search.full import Full
from codec.video.clip import Clip

MAX_LUMA_BYTES = 4 << 30

# Counts the bits of a picture's vectors in some codec's syntax. It is given the macroblocks, how
# many make a row, whether vectors may exceed `SHORT_RANGE`, and the number of references.
BitCounter = Callable[[Records, int, bool, int], int]


class Conditions(Options):
    """The options of a comparison. The defaults follow Al-Mualla, Canagarajah and Bull 2002."""

    block: Literal[8, 16, 32] = 16
    range: int = Field(SHORT_RANGE, ge=0, le=LONGEST_RANGE)
    criterion: Literal["sad", "ssd", "correlation"] = "sad"
    half_pel: bool = False
    unrestricted: bool = False
    overlapped: bool = False
    references: int = Field(1, ge=1, le=MAX_REFERENCES)


class Measurements(NamedTuple):
    """An estimator's results, as means over the pictures after the first.

    A measure is None if it has no meaning for the estimator.
    """

    # The mean of the predictions' luma PSNRs, and the PSNR of their mean MSE, in dB.
    psnr_y: float
    psnr_y_of_mean_mse: float
    # The number of positions measured in a picture.
    positions: float | None
    # The share of blocks whose matching error is no greater than that of full search.
    true_minima: float | None
    # The bits of a picture's motion vectors, and the time taken to estimate them.
    vector_bits: float
    milliseconds: float


class Comparison:
    """Measures motion estimators on one clip, under the same conditions.

    Each picture's luma is padded to whole blocks, and is predicted from the original pictures
    before it.
    """

    def __init__(self, clip: Clip, conditions: Conditions, count_bits: BitCounter) -> None:
        if len(clip.pictures) < 2:
            raise VideoError("Motion needs two pictures or more.")
        if len(clip.pictures) * clip.size.area > MAX_LUMA_BYTES:
            raise VideoError(
                f"Motion is compared in memory, on at most {MAX_LUMA_BYTES >> 30} GiB of luma. "
                "Keep fewer pictures with --set source.frames=N."
            )
        self._conditions = conditions
        self._size = clip.size
        width, height = clip.size
        padded = clip.size.rounded_up(conditions.block)
        margins = (0, padded.height - height), (0, padded.width - width)
        # The padded luma planes are (pictures, height, width).
        self.planes: Bytes = np.empty((len(clip.pictures), padded.height, padded.width), np.uint8)
        for plane, picture in zip(self.planes, clip.pictures, strict=True):
            plane[:] = np.pad(clip.size.planes(picture)[0], margins, "edge")
        self._count_bits = count_bits
        self._full_search_errors: list[Integers] = []

    def measure(self, estimator: Estimator) -> Measurements:
        """Runs an estimator over the whole clip, and returns its results."""
        next(self.fields(estimator))  # This compiles the kernels, which must not be timed.
        search_results = self._new_search_results()
        rows = []
        true_minimum_shares = []
        started = time.perf_counter()
        for picture, field in enumerate(self.fields(estimator, search_results), 1):
            seconds = time.perf_counter() - started
            rows.append(
                (self._prediction_mse(estimator, field, picture), self._vector_bits(field), seconds)
            )
            if field.errors is not None:
                true_minimum_shares.append(
                    np.mean(field.errors <= self._full_search_error(picture))
                )
            started = time.perf_counter()
        errors, bits, durations = np.array(rows).T
        return Measurements(
            psnr_y=float(psnr(errors).mean()),
            psnr_y_of_mean_mse=float(psnr(errors.mean())),
            positions=int(search_results.counters["positions"][0]) / len(rows) or None,
            true_minima=float(np.mean(true_minimum_shares)) if true_minimum_shares else None,
            vector_bits=float(bits.mean()),
            milliseconds=1000 * float(durations.mean()),
        )

    def fields(
        self, estimator: Estimator, search_results: SearchResults | None = None
    ) -> Iterator[MotionField]:
        """Yields the motion field of each picture after the first."""
        search_results = search_results or self._new_search_results()
        conditions = self._conditions
        count, height, width = self.planes.shape
        overhang = conditions.range + 1 if conditions.unrestricted else 0
        limits = SearchLimits(conditions.range, conditions.half_pel, overhang)
        vector_costs = VectorCosts(CRITERIA[conditions.criterion], 0, 0, FREE_VECTORS)
        windows = frozen(np.array([[0, 0, width, height]]))
        side = conditions.block
        for picture in range(1, count):
            earlier = np.arange(picture - 1, max(picture - 1 - conditions.references, -1), -1)
            reference_list = ReferenceList(self.planes.ravel(), earlier * height * width, 0)
            source = frozen(self.planes[picture].ravel())
            search_context = SearchContext(
                source, reference_list, windows, side, width // side, limits, vector_costs
            )
            yield estimator.estimate(search_context, search_results)

    def _new_search_results(self) -> SearchResults:
        conditions = self._conditions
        one_segment = np.zeros(self.planes[0].size // conditions.block**2, np.int64)
        return new_search_results(one_segment, conditions.references, conditions.range)

    def _full_search_error(self, picture: int) -> Integers:
        """Returns each block's matching error under full search, which is run only once."""
        if not self._full_search_errors:
            fields = self.fields(BlockMatching(Full()))
            self._full_search_errors = [
                field.errors for field in fields if field.errors is not None
            ]
        return self._full_search_errors[picture - 1]

    def _prediction_mse(self, estimator: Estimator, field: MotionField, picture: int) -> float:
        """Returns the luma MSE of a picture's rounded prediction, leaving out the padding."""
        earlier = self.planes[:picture]
        if self._conditions.overlapped and "overlapped" not in estimator.ignored_options:
            prediction = overlapped(earlier, field)
        else:
            references = upsample(field.reference, field.spacing)
            prediction = displaced(earlier, *estimator.per_pixel(field), references)
        errors = np.floor(prediction + 0.5) - self.planes[picture]
        return float(np.mean(errors[: self._size.height, : self._size.width] ** 2))

    def _vector_bits(self, field: MotionField) -> int:
        """Returns the bits that it would take to send the vectors."""
        if not field.sent:
            return 0
        records = np.zeros(field.vx.size, MACROBLOCK)
        for name in ("vx", "vy", "reference"):
            records[name] = getattr(field, name).reshape(-1, 1)
        are_long = self._conditions.range > SHORT_RANGE
        return self._count_bits(records, field.vx.shape[1], are_long, self._conditions.references)
