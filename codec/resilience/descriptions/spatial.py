from typing import ClassVar, Literal

from codec.resilience.descriptions.lattice import Lattice


class Spatial(Lattice):
    """Two descriptions: the even columns, and the odd.

    Yang 2012, 2. A missing column is the mean of its two neighbours.
    """

    kind: Literal["spatial"] = "spatial"
    phases: ClassVar[int] = 2
