"""Implements two descriptions by subsampling in time."""

from typing import ClassVar, Literal

from codec.resilience.descriptions.lattice import Lattice


class Temporal(Lattice):
    """Sends two descriptions: the even pictures and the odd pictures.

    Yang 2012, 2. A macroblock that is lost in one picture of a pair is copied from the other.
    """

    kind: Literal["temporal"] = "temporal"
    group_size: ClassVar[int] = 2
