"""Predicts a motion vector as the median of its neighbours' (H.263, 6.1.1 and F.2)."""

from codec.base.arrays import Records
from codec.base.jit import inline, step
from codec.dsp.prediction import Motion
from codec.model.macroblock import motion_of


@inline
def median(a: int, b: int, c: int) -> int:
    return max(min(a, b), min(max(a, b), c))


@inline
def _median_vector(a: Motion, b: Motion, c: Motion) -> tuple[int, int]:
    return median(a.vx, b.vx, c.vx), median(a.vy, b.vy, c.vy)


@step
def predict_vector(macroblocks: Records, index: int, block: int, columns: int) -> tuple[int, int]:
    """The predictor for a luma block, which for block 0 is that of the whole macroblock."""
    own, column = macroblocks[index], index % columns
    if block & 1:
        left = motion_of(own, block - 1)
    elif column > 0 and macroblocks[index - 1].chain == own.chain:
        left = motion_of(macroblocks[index - 1], block + 1)
    else:
        left = Motion(0, 0, 0)
    if block & 2:
        return _median_vector(left, motion_of(own, 0), motion_of(own, 1))
    above = index - columns
    if above < 0 or macroblocks[above].chain != own.chain:
        return left.vx, left.vy
    if column == columns - 1:
        beyond = Motion(0, 0, 0)
    else:
        beyond = (
            motion_of(macroblocks[above + 1], 2)
            if macroblocks[above + 1].chain == own.chain
            else left
        )
    return _median_vector(left, motion_of(macroblocks[above], block + 2), beyond)
