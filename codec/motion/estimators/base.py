"""What an estimator must do."""

from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple

import numpy as np

from codec.base.arrays import Floats, Integers
from codec.motion.search.context import SearchContext, SearchResults


class Field(NamedTuple):
    """A vector for each square of `spacing` pixels. The arrays are indexed [row, column]."""

    spacing: int
    # In half pixels, from a place in the picture to where it was.
    vx: Integers
    vy: Integers
    reference: Integers
    # Each block's error, if the vectors move whole blocks.
    errors: Integers | None = None
    # Whether a decoder would have to be sent the vectors.
    sent: bool = True


class Estimator(ABC):
    # The options of a comparison that have no meaning for it.
    ignores: ClassVar[frozenset[str]] = frozenset()

    @abstractmethod
    def estimate(self, search_context: SearchContext, search_results: SearchResults) -> Field:
        """Counts in `findings.tally` the positions that it measures."""

    def per_pixel(self, field: Field) -> tuple[Floats, Floats]:
        """Each pixel's displacement, in pixels."""
        return spread(field.vx, field.spacing) / 2, spread(field.vy, field.spacing) / 2


def spread(values: Integers, spacing: int) -> Integers:
    return values.repeat(spacing, axis=0).repeat(spacing, axis=1)


def field_of(search_context: SearchContext, search_results: SearchResults) -> Field:
    """The blocks' vectors that a search chose."""
    vx, vy, reference = (
        search_results.chosen[name][:, 0].astype(np.int64).reshape(-1, search_context.columns)
        for name in ("vx", "vy", "reference")
    )
    errors = search_results.matches["cost"][reference.ravel(), np.arange(vx.size)]
    return Field(search_context.side, vx, vy, reference, errors.reshape(vx.shape))
