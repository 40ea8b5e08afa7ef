"""What a motion search must do."""

from abc import abstractmethod

from pydantic import Field

from codec.base.options import Options
from codec.motion.search.context import SearchContext, SearchResults

# In whole pixels: without Annex D, within its usual limit, and at the most.
SHORT_RANGE = 15
LONG_RANGE = 31
LONGEST_RANGE = 63


class Search(Options):
    kind: str
    range: int | None = Field(
        None,
        ge=0,
        le=LONGEST_RANGE,
        description=f"the farthest displacement: {SHORT_RANGE}, or {LONG_RANGE} with Annex D",
    )
    half_pel: bool = Field(True, description="refine the best vector to half a pixel")

    @abstractmethod
    def find(self, search_context: SearchContext, search_results: SearchResults) -> None:
        """Matches every block, within `scene.limits`."""
