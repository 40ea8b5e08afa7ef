"""What the steps of coding a picture hand to one another."""

from typing import NamedTuple

from codec.base.arrays import Bytes, Floats, Records, Words
from codec.dsp.blocks import Place
from codec.dsp.interpolation import Window
from codec.h263.encoder.effort import SpeedPreset
from codec.h263.encoder.loss_costs import LossCosts
from codec.h263.syntax.picture_syntax import Syntax
from codec.motion.search.context import SearchContext, SearchResults
from codec.resilience.slicing.base import MarkerRule


class PictureParameters(NamedTuple):
    """All that is settled about a picture before its first macroblock is coded."""

    search_context: SearchContext
    search_results: SearchResults
    penalties: Floats
    demands: Bytes
    lagrange_factor: float
    # How much four vectors must take off the search's cost. Infinite if no annex allows them.
    four_vector_margin: float
    markers: MarkerRule
    loss_costs: LossCosts


class RdScratch(NamedTuple):
    """Where candidates are coded. A candidate is its entry in `macroblocks`."""

    syntax: Syntax
    speed_preset: SpeedPreset
    macroblocks: Records
    # Whether two descriptions share the residual; and the source, with its columns split if so.
    split_residual: bool
    target: Bytes
    # The candidate's levels, and a picture to draw its prediction in.
    levels: Words
    canvas: Bytes
    # The six residual blocks that `levels` were last chosen for, and what each gained.
    residuals: Words
    gains: Floats
    # Of the picture's intra blocks, for Annex I to predict from.
    coefficients: Words


class MacroblockContext(NamedTuple):
    """The macroblock being coded."""

    number: int
    place: Place
    window: Window
    previous_qp: int
    qp: int
    lagrange: float
    # The probability that its segment, as far as it goes, arrives.
    arrival: float
