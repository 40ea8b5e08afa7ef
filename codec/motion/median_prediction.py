"""Predicts a motion vector as the median of its neighbours' vectors (H.263, 6.1.1 and F.2)."""

from codec.base.arrays import Records
from codec.base.jit import inline, subroutine
from codec.dsp.prediction import Motion
from codec.model.macroblock import motion_of


@inline
def median(a: int, b: int, c: int) -> int:
    """Returns the median of three integers."""
    return max(min(a, b), min(max(a, b), c))


@inline
def _median_vector(a: Motion, b: Motion, c: Motion) -> tuple[int, int]:
    return median(a.vx, b.vx, c.vx), median(a.vy, b.vy, c.vy)


@subroutine
def predict_vector(macroblocks: Records, index: int, block: int, columns: int) -> tuple[int, int]:
    """Returns the motion vector predictor of luma block 0 to 3, x then y, in half pixels.

    That of block 0 is also the predictor of the whole macroblock. `macroblocks` is (macroblocks,)
    of `MACROBLOCK`, in raster order with `columns` to a row. A neighbour in another `chain` (in a
    standard stream, another segment) is not used.
    """
    macroblock = macroblocks[index]
    column = index % columns
    if block & 1:
        left = motion_of(macroblock, block - 1)
    elif column > 0 and macroblocks[index - 1].chain == macroblock.chain:
        left = motion_of(macroblocks[index - 1], block + 1)
    else:
        left = Motion(0, 0, 0)
    if block & 2:
        return _median_vector(left, motion_of(macroblock, 0), motion_of(macroblock, 1))
    above = index - columns
    if above < 0 or macroblocks[above].chain != macroblock.chain:
        return left.vx, left.vy
    if column == columns - 1:
        above_right = Motion(0, 0, 0)
    else:
        above_right = (
            motion_of(macroblocks[above + 1], 2)
            if macroblocks[above + 1].chain == macroblock.chain
            else left
        )
    return _median_vector(left, motion_of(macroblocks[above], block + 2), above_right)
