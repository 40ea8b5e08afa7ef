"""What the steps of coding a picture hand to one another."""

from typing import NamedTuple

from codec.base.arrays import Bytes, Floats, Records, Words
from codec.dsp.blocks import Place
from codec.dsp.interpolation import Window
from codec.h263.encoder.effort import Diligence
from codec.h263.encoder.exposure import Exposure
from codec.h263.syntax.picture_syntax import Syntax
from codec.motion.search.scene import Findings, Scene
from codec.resilience.slicing.base import MarkerRule


class Brief(NamedTuple):
    """All that is settled about a picture before its first macroblock is coded."""

    scene: Scene
    findings: Findings
    penalties: Floats
    demands: Bytes
    lagrange_factor: float
    # How much four vectors must take off the search's cost. Infinite if no annex allows them.
    four_vector_margin: float
    markers: MarkerRule
    exposure: Exposure


class Draft(NamedTuple):
    """Where candidates are coded. A candidate is whatever `field` holds for its macroblock."""

    syntax: Syntax
    diligence: Diligence
    field: Records
    # Whether two descriptions share the residual; and the source, with its columns split if so.
    halved: bool
    target: Bytes
    # The candidate's levels, and a picture to draw its prediction in.
    levels: Words
    canvas: Bytes
    # The six residual blocks that `levels` were last chosen for, and what each gained.
    residuals: Words
    gains: Floats
    # Of the picture's intra blocks, for Annex I to predict from.
    coefficients: Words


class Slot(NamedTuple):
    """The macroblock being coded."""

    number: int
    place: Place
    window: Window
    previous_qp: int
    qp: int
    lagrange: float
    # The probability that its segment, as far as it goes, arrives.
    arrival: float
