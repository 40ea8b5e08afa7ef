"""Locates the start of bit-error damage from discontinuities at block edges (Li and Bie, IV).

The parser meets a syntax error only some way after a bit error, and misreads the macroblocks in
between. Those macroblocks are marked as doubtful, and are tested here. One whose left neighbour is
in the same chain (the run of macroblocks that predict from one another) is tested at its left edge.
Any other is tested at the edges between its own blocks. The first macroblock that fails is marked
as lost, and so are the doubtful ones after it in its chain.

The paper gives no thresholds. The one here is the best on Carphone, for both kinds of edge.
"""

from codec.base.arrays import Bytes, Flags
from codec.base.jit import kernel, subroutine, wide
from codec.dsp.blocks import MacroblockPosition, block_position
from codec.model.grid import place_of
from codec.model.macroblock import LOST, MISSING, mark_lost
from codec.model.receivers import Receivers

# An edge looks damaged if the mean absolute luma difference across it is greater than this.
_EDGE_THRESHOLD = 20


@subroutine
def _edge_sad(picture: Bytes, place: MacroblockPosition, block: int, left_edge: bool) -> int:
    """Returns the sum of absolute luma differences across a block's left edge, or its top edge."""
    offset, stride = block_position(place, block)
    along, across = (stride, 1) if left_edge else (1, stride)
    total = 0
    for pixel in range(offset, offset + 8 * along, along):
        total += abs(wide(picture[pixel]) - wide(picture[pixel - across]))
    return total


@subroutine
def _looks_damaged(picture: Bytes, place: MacroblockPosition, has_left: bool) -> bool:
    """Tests a macroblock's left edge if it `has_left`, and otherwise its inner block edges."""
    if not has_left:
        vertical = _edge_sad(picture, place, 1, True) + _edge_sad(picture, place, 3, True)
        horizontal = _edge_sad(picture, place, 2, False) + _edge_sad(picture, place, 3, False)
        return vertical + horizontal > 32 * _EDGE_THRESHOLD
    left = _edge_sad(picture, place, 0, True) + _edge_sad(picture, place, 2, True)
    return left > 16 * _EDGE_THRESHOLD


@kernel
def localise(receivers: Receivers, doubtful: Flags) -> int:
    """Marks the doubtful macroblocks that look damaged as lost, and returns how many they are.

    `doubtful` is (receivers, macroblocks). `receivers.macroblock_info` is changed in place.
    """
    lost = 0
    for receiver in range(len(doubtful)):
        picture = receivers.current[receiver]
        macroblocks = receivers.macroblock_info[receiver]
        damaged_chain = MISSING
        for index in range(macroblocks.size):
            macroblock = macroblocks[index]
            if not doubtful[receiver, index] or macroblock.mode == LOST:
                continue
            place = place_of(receivers.grid, index)
            has_left = place.x > 0 and macroblocks[index - 1].chain == macroblock.chain
            if macroblock.chain == damaged_chain or _looks_damaged(picture, place, has_left):
                damaged_chain = macroblock.chain
                lost += 1
                mark_lost(macroblock)
    return lost
