from dataclasses import dataclass

from codec.motion.estimators.base import Estimator, Field, field_of
from codec.motion.search.base import Search
from codec.motion.search.context import SearchContext, SearchResults


@dataclass(frozen=True)
class BlockMatching(Estimator):
    """One of the encoder's searches."""

    search: Search

    def estimate(self, search_context: SearchContext, search_results: SearchResults) -> Field:
        self.search.find(search_context, search_results)
        return field_of(search_context, search_results)
