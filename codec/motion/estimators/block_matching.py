"""Lets the encoder's motion searches be compared with the other estimators."""

from dataclasses import dataclass

from codec.motion.estimators.base import Estimator, MotionField, chosen_field
from codec.motion.search.base import Search
from codec.motion.search.context import SearchContext, SearchResults


@dataclass(frozen=True)
class BlockMatching(Estimator):
    """Estimates motion with one of the encoder's block-matching searches."""

    search: Search

    def estimate(self, search_context: SearchContext, search_results: SearchResults) -> MotionField:
        self.search.find(search_context, search_results)
        return chosen_field(search_context, search_results)
