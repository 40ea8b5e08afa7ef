"""The inputs and the results of one picture's motion search."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from codec.base.arrays import Bytes, Floats, Integers, Records, frozen
from codec.dsp.prediction import ReferenceList
from codec.model.macroblock import INTER, MACROBLOCK, MAX_REFERENCES
from codec.motion.search.risk import NO_RISKS

# These are the matching criteria: the sum of absolute differences, the sum of squared differences,
# and normalised cross-correlation.
SAD = 0
SSD = 1
CORRELATION = 2
CRITERIA = {"sad": SAD, "ssd": SSD, "correlation": CORRELATION}

# This is the side of the table of code lengths. A vector component is at most 127 half pixels, so
# two components differ by less than half of this.
DIFFERENCES = 512

# A match is a motion vector in half pixels, and its cost.
MATCH = np.dtype([("vx", np.int32), ("vy", np.int32), ("cost", np.int64)])
# The cached cost of a whole-pel displacement is valid only while its `block_serial` is current.
CACHED_COST = np.dtype([("block_serial", np.int64), ("cost", np.int64)])
# `block_serial` goes up by one for each block searched, which invalidates the cached costs.
# `positions` counts the positions measured. One that is found in the cache is not counted again.
COUNTERS = np.dtype([("block_serial", np.int64), ("positions", np.int64)])


class SearchLimits(NamedTuple):
    """How far, how finely and how thoroughly a search looks."""

    # The search range, in whole pixels.
    search_range: int
    # Whether the best vector is refined to half-pel accuracy.
    half_pel: bool
    # How many pixels a block may lie outside its window.
    overhang: int
    # Whether speed matters more than the last hundredths of a decibel.
    is_fast: bool = False


class CodeLengths(NamedTuple):
    """The bits that the encoder's syntax takes for a motion vector: one entry from each table."""

    # Indexed [x, y] by the difference from the predictor, in half pixels, modulo `DIFFERENCES`.
    by_difference: NDArray[np.int8]
    # Indexed by the reference picture.
    by_reference: NDArray[np.int8]


FREE_VECTORS = CodeLengths(
    frozen(np.zeros((DIFFERENCES, DIFFERENCES), np.int8)),
    frozen(np.zeros(MAX_REFERENCES, np.int8)),
)


class VectorCosts(NamedTuple):
    """The weights in the cost that a search minimises.

    A motion vector costs its matching error + `bit_cost` × its bits + `risk_weight` × its risk. The
    zero vector costs `zero_bonus` less.
    """

    # `SAD`, `SSD` or `CORRELATION`.
    criterion: int
    # The Lagrange multiplier: what one bit costs, in units of the matching error.
    bit_cost: int
    zero_bonus: int
    code_lengths: CodeLengths
    risk_weight: float = 0.0


class SearchContext(NamedTuple):
    """The inputs of one picture's search. Blocks are square, and only their luma is matched."""

    # The picture to be predicted, as a flat array that begins with its luma plane.
    source: Bytes
    reference_list: ReferenceList
    # (segments, 4): the left, top, right and bottom, in pixels, of the part of a reference picture
    # that each segment's blocks are matched in.
    windows: Integers
    # The side of a block, in pixels.
    side: int
    # The number of blocks in a row.
    columns: int
    limits: SearchLimits
    vector_costs: VectorCosts
    # The tables that `risk.py` describes. A search reads them only if `risk_weight` is not zero.
    risks: Floats = NO_RISKS


class SearchResults(NamedTuple):
    """The arrays that a search writes. Blocks are in raster order.

    They are reused from picture to picture. Until a block is searched, its entries are still those
    of the previous picture, which a search may use as starting points.
    """

    # (blocks,) of `MACROBLOCK`: each block's best vector over all references, and its segment.
    chosen: Records
    # (references, blocks) of `MATCH`: each block's best vector in each reference picture.
    matches: Records
    # A flat array of `CACHED_COST`, laid out [reference, dy, dx] over the search range.
    cost_cache: Records
    # One record of `COUNTERS`.
    counters: Records


def new_search_results(segment_of: Integers, references: int, search_range: int) -> SearchResults:
    """Allocates the results of a search over a range of `search_range` whole pixels.

    `segment_of` is (blocks,), and gives each block's segment, in ascending order.
    """
    chosen = np.zeros(len(segment_of), MACROBLOCK)
    chosen["mode"] = INTER
    chosen["segment"] = segment_of
    chosen["chain"] = np.searchsorted(segment_of, segment_of)
    matches = np.zeros((references, len(chosen)), MATCH)
    cost_cache = np.zeros(references * (2 * search_range + 1) ** 2, CACHED_COST)
    return SearchResults(chosen, matches, cost_cache, np.zeros(1, COUNTERS))


def luma_planes(search_context: SearchContext) -> list[Bytes]:
    """Returns read-only (height, width) views of the source's luma, and then each reference's."""
    height = int(search_context.windows[:, 3].max())
    width = search_context.side * search_context.columns
    reference_list = search_context.reference_list
    references = [reference_list.pixels[start:] for start in reference_list.starts]
    pictures = [search_context.source, *references]
    return [frozen(picture[: height * width].reshape(height, width)) for picture in pictures]
