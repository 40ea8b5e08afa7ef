"""The named tuples that the encoder's kernels pass to one another."""

from typing import NamedTuple

from codec.base.arrays import Bytes, Floats, Int16s, Records
from codec.dsp.blocks import MacroblockPosition
from codec.dsp.interpolation import Window
from codec.h263.encoder.effort import SpeedPreset
from codec.h263.encoder.loss_costs import LossCosts
from codec.h263.syntax.picture_syntax import Syntax
from codec.motion.search.context import SearchContext, SearchResults
from codec.resilience.slicing.base import MarkerRule


class PictureParameters(NamedTuple):
    """Holds everything that is decided about a picture before its first macroblock is coded."""

    search_context: SearchContext
    search_results: SearchResults
    # What the mode decision adds to each mode's cost, indexed [macroblock, mode].
    penalties: Floats
    # For each macroblock: `FREE`, `INTRA_IF_TEXTURED` or `ALWAYS_INTRA`.
    demands: Bytes
    # λ is this times QP².
    lagrange_factor: float
    # Four vectors are tried only if they lower the motion search's cost by this much. It is
    # infinite if no annex allows them.
    four_vector_margin: float
    markers: MarkerRule
    loss_costs: LossCosts


class RdScratch(NamedTuple):
    """Holds the working memory in which the mode decision codes its candidates.

    The current candidate's mode and vectors are in the macroblock's own entry of `macroblocks`.
    """

    syntax: Syntax
    speed_preset: SpeedPreset
    macroblocks: Records
    # Whether the residual is split between two descriptions.
    split_residual: bool
    # The source picture. With `split_residual`, its even and odd columns are separated.
    target: Bytes
    # The candidate's 6 × 64 levels.
    levels: Int16s
    # A whole picture, into which the candidate's prediction is written.
    prediction: Bytes
    # A cache of the six residual blocks that were last quantised into `levels`, and of their gains.
    residuals: Int16s
    gains: Floats
    # The coefficients of the picture's intra blocks, which Annex I predicts from.
    intra_coefficients: Int16s


class MacroblockContext(NamedTuple):
    """Describes the macroblock being coded. It is the same for all of its candidates."""

    # Its index in raster order.
    number: int
    place: MacroblockPosition
    # The part of a reference picture that it may predict from.
    window: Window
    # The QP in force before it, and the QP at which it is coded.
    previous_qp: int
    qp: int
    # λ, the cost of one bit in units of squared error.
    lagrange: float
    # The probability that its segment arrives, given the segment's length so far.
    arrival: float
