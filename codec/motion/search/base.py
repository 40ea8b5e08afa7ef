"""The interface of a motion search, and the options that all searches have."""

from abc import abstractmethod
from typing import Literal

from pydantic import Field

from codec.base.options import Options
from codec.motion.search.context import SearchContext, SearchResults

# These search ranges are in whole pixels: the range without Annex D (unrestricted motion vectors),
# the usual limit with Annex D, and the greatest range allowed.
SHORT_RANGE = 15
LONG_RANGE = 31
LONGEST_RANGE = 63


class Search(Options):
    """A block-matching motion search."""

    kind: str
    range: int | None = Field(
        None,
        ge=0,
        le=LONGEST_RANGE,
        description=f"the search range in pixels: {SHORT_RANGE}, or {LONG_RANGE} with Annex D",
    )
    half_pel: bool = Field(True, description="refine the best vector to half a pixel")
    criterion: Literal["sad", "ssd"] = Field(
        "sad", description="the matching error: a sum of absolute or of squared differences"
    )

    @abstractmethod
    def find(self, search_context: SearchContext, search_results: SearchResults) -> None:
        """Finds every block's motion vector, and writes them into `search_results`.

        The vectors stay within `search_context.limits`.
        """
