from typing import ClassVar, Literal

from codec.resilience.descriptions.lattice import Lattice


class Temporal(Lattice):
    """Two descriptions: the even pictures, and the odd.

    Yang 2012, 2. What one picture of a pair lacks is copied from the other.
    """

    kind: Literal["temporal"] = "temporal"
    times: ClassVar[int] = 2
