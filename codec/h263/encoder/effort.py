"""How hard the encoder looks for the cheapest coding: `encoder.effort`."""

from typing import ClassVar, Literal, NamedTuple

from codec.base.options import Options


class SpeedPreset(NamedTuple):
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


_FASTEST = SpeedPreset(
    hurried=True,
    trellis=False,
    quiet_block=24.0,
    rounds=0,
    slack=1.0,
    directions=1,
    intra_margin=1.2,
    overlap_passes=1,
)
_FAST = _FASTEST._replace(
    hurried=False, trellis=True, quiet_block=12.0, directions=3, intra_margin=1.5
)
_NORMAL = _FAST._replace(quiet_block=6.0, rounds=3, slack=1.3, intra_margin=4.0)
_SLOW = _NORMAL._replace(quiet_block=4.0, rounds=8, slack=2.0, intra_margin=1e6, overlap_passes=2)
# For a mode decision that weighs no bits. Below 2.5 QP, no coefficient leaves the dead zone.
UNWEIGHED = _FASTEST._replace(hurried=False, quiet_block=6.0, intra_margin=0.0)


class Effort(Options):
    kind: str
    speed_preset: ClassVar[SpeedPreset]


class Normal(Effort):
    """Like `fast`, and also codes the vectors around the best, to compare their true costs."""

    kind: Literal["normal"] = "normal"
    speed_preset: ClassVar[SpeedPreset] = _NORMAL


class Fastest(Effort):
    """Hurries the search, codes only the vector that it found, and rounds levels plainly."""

    kind: Literal["fastest"] = "fastest"
    speed_preset: ClassVar[SpeedPreset] = _FASTEST


class Fast(Effort):
    """Chooses each block's levels by rate and distortion, on a trellis."""

    kind: Literal["fast"] = "fast"
    speed_preset: ClassVar[SpeedPreset] = _FAST


class Slow(Effort):
    """Like `normal`, with many more vectors and no shortcut that costs quality."""

    kind: Literal["slow"] = "slow"
    speed_preset: ClassVar[SpeedPreset] = _SLOW


EFFORTS: dict[str, type[Effort]] = {
    "normal": Normal,
    "fastest": Fastest,
    "fast": Fast,
    "slow": Slow,
}
