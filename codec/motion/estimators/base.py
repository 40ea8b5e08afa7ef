"""The interface of a motion estimator, and the motion field that it returns."""

from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple

import numpy as np

from codec.base.arrays import Floats, Integers
from codec.motion.search.context import SearchContext, SearchResults


class MotionField(NamedTuple):
    """A motion field, with a vector for each square whose side is `spacing` pixels.

    The arrays are (rows, columns) of those squares.
    """

    spacing: int
    # In half pixels, from a position in the picture to the matching one in the reference picture.
    vx: Integers
    vy: Integers
    # The index of each vector's reference picture. The newest is 0.
    reference: Integers
    # Each block's matching error, if the vectors translate whole blocks.
    errors: Integers | None = None
    # Whether a decoder would have to be sent the vectors.
    sent: bool = True


class Estimator(ABC):
    """A method of estimating the motion between a picture and its reference pictures."""

    # The names of the `Conditions` that have no effect on this estimator.
    ignored_options: ClassVar[frozenset[str]] = frozenset()

    @abstractmethod
    def estimate(self, search_context: SearchContext, search_results: SearchResults) -> MotionField:
        """Returns one picture's motion field.

        It adds the number of positions that it measures to `search_results.counters`.
        """

    def per_pixel(self, field: MotionField) -> tuple[Floats, Floats]:
        """Returns each pixel's dx and dy, in pixels, as two (height, width) arrays."""
        return upsample(field.vx, field.spacing) / 2, upsample(field.vy, field.spacing) / 2


def upsample(values: Integers, spacing: int) -> Integers:
    """Returns a 2-D array with each value repeated over a square of `spacing` × `spacing`."""
    return values.repeat(spacing, axis=0).repeat(spacing, axis=1)


def chosen_field(search_context: SearchContext, search_results: SearchResults) -> MotionField:
    """Returns the motion field of the vectors that a search chose, with their matching errors."""
    vx, vy, reference = (
        search_results.chosen[name][:, 0].astype(np.int64).reshape(-1, search_context.columns)
        for name in ("vx", "vy", "reference")
    )
    errors = search_results.matches["cost"][reference.ravel(), np.arange(vx.size)]
    return MotionField(search_context.side, vx, vy, reference, errors.reshape(vx.shape))
