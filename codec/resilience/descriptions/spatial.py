"""Implements two descriptions by subsampling the columns."""

from typing import ClassVar, Literal

from codec.resilience.descriptions.lattice import Lattice


class Spatial(Lattice):
    """Sends two descriptions: the even columns and the odd columns.

    Yang 2012, 2. A missing column is filled with the mean of its two neighbours.
    """

    kind: Literal["spatial"] = "spatial"
    phases: ClassVar[int] = 2
