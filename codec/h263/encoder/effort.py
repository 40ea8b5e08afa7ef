"""The speed presets of `encoder.effort`, which trade encoding time for compression."""

from typing import ClassVar, Literal, NamedTuple

from codec.base.options import Options


class SpeedPreset(NamedTuple):
    """Holds the shortcuts that the encoder's kernels may take."""

    # Whether the motion search and the test for skipping take shortcuts.
    is_fast: bool
    # Whether levels are chosen by trellis quantisation, rather than just rounded.
    trellis: bool
    # An inter block whose squared error is below this times QP² is not even transformed.
    zero_block_threshold: float
    # How many times the vectors around the best one are coded, to compare their true costs.
    refinement_rounds: int
    # A vector is tried only if its motion search cost is within this factor of the lowest.
    slack: float
    # How many of Annex I's three prediction directions are tried.
    intra_directions: int
    # Intra is tried only if the luma's deviation is below this times the best match's cost.
    intra_margin: float
    # How many times a picture's modes are decided under Annex F, where a vector affects the
    # neighbouring macroblocks.
    overlap_passes: int


_FASTEST = SpeedPreset(
    is_fast=True,
    trellis=False,
    zero_block_threshold=24.0,
    refinement_rounds=0,
    slack=1.0,
    intra_directions=1,
    intra_margin=1.2,
    overlap_passes=1,
)
_FAST = _FASTEST._replace(
    is_fast=False, trellis=True, zero_block_threshold=12.0, intra_directions=3, intra_margin=1.5
)
_NORMAL = _FAST._replace(zero_block_threshold=6.0, refinement_rounds=3, slack=1.3, intra_margin=4.0)
_SLOW = _NORMAL._replace(
    zero_block_threshold=4.0, refinement_rounds=8, slack=2.0, intra_margin=1e6, overlap_passes=2
)
# This is for a mode decision that ignores bits. A coefficient below 2.5 QP is in the dead zone, so
# a block whose squared error is below 6 QP² has only zero levels.
NO_RD_PRESET = _FASTEST._replace(is_fast=False, zero_block_threshold=6.0, intra_margin=0.0)


class Effort(Options):
    """The base class of the `encoder.effort` methods, each of which names a speed preset."""

    kind: str
    speed_preset: ClassVar[SpeedPreset]


class Normal(Effort):
    """Like `fast`, and also codes the vectors around the best, to compare their true costs."""

    kind: Literal["normal"] = "normal"
    speed_preset: ClassVar[SpeedPreset] = _NORMAL


class Fastest(Effort):
    """Shortens the motion search, codes only the vector that it found, and just rounds levels."""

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
