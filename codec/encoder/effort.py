"""How hard the encoder looks for the cheapest coding: `encoder.effort`."""

from typing import ClassVar, Literal, NamedTuple

from codec.options import Options


class Diligence(NamedTuple):
    # The search cuts corners.
    hurried: bool
    # Levels are chosen by rate and distortion, not just rounded.
    trellis: bool
    # An inter block whose squared error is below this times QP² is not even transformed.
    quiet_block: float
    # Rounds of trying the vectors around the best by their true cost.
    rounds: int
    # A vector is coded on trial only if the search rates it within this factor of the best.
    slack: float
    # How many of Annex I's three directions are tried.
    directions: int
    # Intra is tried only if the luma's deviation is below this times the best match's cost.
    intra_margin: float
    # How often modes are decided under Annex F, where each vector affects its neighbours.
    overlap_passes: int


# For a mode decision that weighs no bits. Below 2.5 QP, no coefficient leaves the dead zone.
UNWEIGHED = Diligence(False, False, 6.0, 0, 1.0, 1, 0.0, 1)


class Effort(Options):
    kind: str
    diligence: ClassVar[Diligence]


class Normal(Effort):
    """Like `fast`, and also codes the vectors around the best, to compare their true costs."""

    kind: Literal["normal"] = "normal"
    diligence: ClassVar[Diligence] = Diligence(False, True, 6.0, 3, 1.3, 3, 4.0, 1)


class Fastest(Effort):
    """Codes only the vector that the search found, and rounds levels with a dead zone."""

    kind: Literal["fastest"] = "fastest"
    diligence: ClassVar[Diligence] = Diligence(True, False, 24.0, 0, 1.0, 1, 1.2, 1)


class Fast(Effort):
    """Chooses each block's levels by rate and distortion, on a trellis."""

    kind: Literal["fast"] = "fast"
    diligence: ClassVar[Diligence] = Diligence(False, True, 12.0, 0, 1.0, 3, 1.5, 1)


class Slow(Effort):
    """Like `normal`, with many more vectors and no shortcut that costs quality."""

    kind: Literal["slow"] = "slow"
    diligence: ClassVar[Diligence] = Diligence(False, True, 4.0, 8, 2.0, 3, 1e6, 2)


EFFORTS: dict[str, type[Effort]] = {
    "normal": Normal,
    "fastest": Fastest,
    "fast": Fast,
    "slow": Slow,
}
