"""Finds where damage began, by the jumps that it leaves at block edges (Li and Bie, IV).

Syntax breaks only some way after a bit error, and the macroblocks between are misread. Of those in
doubt, the first of a chain is judged by the edges between its own blocks, and each other by the
edge to its left. The first that jumps too much is lost, with the rest of its chain.

The paper gives no thresholds. This one is the best on Carphone, for both kinds of edge.
"""

from codec.base.arrays import Bytes, Flags
from codec.base.jit import kernel, step, wide
from codec.dsp.blocks import Place, block_position
from codec.model.grid import place_of
from codec.model.macroblock import LOST, MISSING, mark_lost
from codec.model.receivers import Receivers

# The mean absolute difference of the luma across an edge.
_LARGEST_JUMP = 20


@step
def _jump(picture: Bytes, place: Place, block: int, across: bool) -> int:
    """The sum over a block's left edge, if `across`, or else its top edge."""
    at, stride = block_position(place, block)
    along, back = (stride, 1) if across else (1, stride)
    jump = 0
    for pixel in range(at, at + 8 * along, along):
        jump += abs(wide(picture[pixel]) - wide(picture[pixel - back]))
    return jump


@step
def _looks_damaged(picture: Bytes, place: Place, has_left: bool) -> bool:
    if not has_left:
        upright = _jump(picture, place, 1, True) + _jump(picture, place, 3, True)
        level = _jump(picture, place, 2, False) + _jump(picture, place, 3, False)
        return upright + level > 32 * _LARGEST_JUMP
    return _jump(picture, place, 0, True) + _jump(picture, place, 2, True) > 16 * _LARGEST_JUMP


@kernel
def localise(receivers: Receivers, doubtful: Flags) -> int:
    """Marks macroblocks of the current pictures as lost, and returns how many."""
    lost = 0
    for receiver in range(len(doubtful)):
        picture, macroblocks, cut = (
            receivers.current[receiver],
            receivers.macroblock_info[receiver],
            MISSING,
        )
        for index in range(macroblocks.size):
            macroblock = macroblocks[index]
            if not doubtful[receiver, index] or macroblock.mode == LOST:
                continue
            place = place_of(receivers.grid, index)
            has_left = place.x > 0 and macroblocks[index - 1].chain == macroblock.chain
            if macroblock.chain == cut or _looks_damaged(picture, place, has_left):
                cut, lost = macroblock.chain, lost + 1
                mark_lost(macroblock)
    return lost
