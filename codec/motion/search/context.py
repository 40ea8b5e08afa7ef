"""What a motion search is given, and where it puts what it finds."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from codec.base.arrays import Bytes, Floats, Integers, Records, frozen
from codec.dsp.prediction import ReferenceList
from codec.model.macroblock import INTER, MACROBLOCK, MOST_REFERENCES
from codec.motion.search.risk import NO_RISKS

# How the error of a match is measured.
SAD = 0
SSD = 1
CORRELATION = 2
CRITERIA = {"sad": SAD, "ssd": SSD, "correlation": CORRELATION}

# A vector reaches at most 127 half pixels, so two differ by less than half of this.
DIFFERENCES = 512

# A vector in half pixels, and its cost.
MATCH = np.dtype([("vx", np.int32), ("vy", np.int32), ("cost", np.int64)])
# A whole-pel position's cost, and the turn in which it was measured.
VISIT = np.dtype([("turn", np.int64), ("cost", np.int64)])
# Each block is a turn. `positions` counts all that were measured, none twice in a turn.
TALLY = np.dtype([("turn", np.int64), ("positions", np.int64)])


class SearchLimits(NamedTuple):
    # The farthest whole-pel displacement.
    reach: int
    half_pel: bool
    # How many pixels a block may lie outside its window.
    overhang: int
    # Whether speed matters more than the last hundredths of a decibel.
    hurried: bool = False


class CodeLengths(NamedTuple):
    """How many bits the encoder's syntax takes for a vector: the sum of one entry from each."""

    # Indexed [x, y] by the difference from the predictor, in half pixels, modulo `DIFFERENCES`.
    by_difference: NDArray[np.int8]
    by_reference: NDArray[np.int8]


FREE_VECTORS = CodeLengths(
    frozen(np.zeros((DIFFERENCES, DIFFERENCES), np.int8)),
    frozen(np.zeros(MOST_REFERENCES, np.int8)),
)


class VectorCosts(NamedTuple):
    """A vector costs its error + `bit` × its bits + `risk` × its risk; zero, `zero_bonus` less."""

    criterion: int
    bit: int
    zero_bonus: int
    code_lengths: CodeLengths
    risk: float = 0.0


class SearchContext(NamedTuple):
    """One picture's search, for square blocks in raster order. Only luma is looked at."""

    source: Bytes
    reference_list: ReferenceList
    # For each segment, the part of a reference that its blocks are matched in.
    windows: Integers
    side: int
    columns: int
    limits: SearchLimits
    vector_costs: VectorCosts
    risks: Floats = NO_RISKS


class SearchResults(NamedTuple):
    """Until a block is matched, what is here for it is from the picture before."""

    # Each block's best vector of all, as the first of a macroblock's, and its segment.
    chosen: Records
    # Its best in each reference, indexed [reference, block].
    matches: Records
    visits: Records
    tally: Records


def new_search_results(segment_of: Integers, references: int, reach: int) -> SearchResults:
    chosen = np.zeros(len(segment_of), MACROBLOCK)
    chosen["mode"], chosen["segment"] = INTER, segment_of
    chosen["chain"] = np.searchsorted(segment_of, segment_of)
    matches = np.zeros((references, len(chosen)), MATCH)
    visits = np.zeros(references * (2 * reach + 1) ** 2, VISIT)
    return SearchResults(chosen, matches, visits, np.zeros(1, TALLY))


def luma_planes(search_context: SearchContext) -> list[Bytes]:
    """Read-only views of the source's plane and then each reference's, indexed [row, column]."""
    height, width = (
        int(search_context.windows[:, 3].max()),
        search_context.side * search_context.columns,
    )
    pictures = [
        search_context.source,
        *(
            search_context.reference_list.pixels[start:]
            for start in search_context.reference_list.starts
        ),
    ]
    return [frozen(picture[: height * width].reshape(height, width)) for picture in pictures]
