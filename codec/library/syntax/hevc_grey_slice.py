"""Codes the data of an HEVC intra slice that has no residual, and so is grey (H.265, 7.3.8)."""

from functools import lru_cache
from itertools import product

from codec.library.syntax.cabac import CabacWriter, Context
from codec.library.syntax.hevc_parameters import BlockSizes
from codec.video.size import Size

QP = 26

# The initValue of each context that is needed, for intra slices (9.3.2.2).
_INIT_VALUES = {
    "split_coding_block": 139,
    "transform_bypass": 154,
    "partition": 184,
    "is_probable_mode": 184,
    "chroma_mode": 63,
    "split_transform_32": 153,
    "split_transform_16": 138,
    "split_transform_8": 138,
    "chroma_has_residual": 94,
    "luma_has_residual": 141,
    "split_luma_has_residual": 111,
}


@lru_cache(maxsize=1024)
def grey_slice_data(
    size: Size, block_sizes: BlockSizes, has_transform_bypass: bool, row: int, columns: range
) -> str:
    """Returns the bits for these coding tree blocks of one row, up to the stop bit."""
    coder = _GreyCoder(size, block_sizes, has_transform_bypass)
    log_side = block_sizes.max_coding
    for column in columns:
        if column != columns.start:
            coder.writer.put_no_end()
        coder.coding_tree(column << log_side, row << log_side, log_side)
    return coder.writer.end()


class _GreyCoder:
    """Splits a block only where the syntax forces it to. `log_side` is log₂ of a block's side.

    A block's neighbours above and to the left are then never smaller than it is, so each flag that
    declines a split has the same context.
    """

    def __init__(self, size: Size, block_sizes: BlockSizes, has_transform_bypass: bool) -> None:
        self.writer = CabacWriter()
        self._size = size
        self._limits = block_sizes
        self._has_transform_bypass = has_transform_bypass
        self._contexts = {name: Context(value, QP) for name, value in _INIT_VALUES.items()}

    def _put(self, name: str, value: int) -> None:
        self.writer.put(self._contexts[name], value)

    def coding_tree(self, x: int, y: int, log_side: int) -> None:
        """Codes the block whose top left pixel is (x, y), as far as it lies in the picture."""
        side = 1 << log_side
        if x + side <= self._size.width and y + side <= self._size.height:
            if log_side > self._limits.min_coding:
                self._put("split_coding_block", 0)
            self._coding_unit(log_side)
        elif x < self._size.width and y < self._size.height:
            for down, across in product((0, side // 2), repeat=2):
                self.coding_tree(x + across, y + down, log_side - 1)

    def _coding_unit(self, log_side: int) -> None:
        """Codes one partition with its most probable intra mode, and chroma with the same."""
        if self._has_transform_bypass:
            self._put("transform_bypass", 0)
        if log_side == self._limits.min_coding:
            self._put("partition", 1)
        if log_side in self._limits.pcm:
            self.writer.put_no_end()
        self._put("is_probable_mode", 1)
        self.writer.put_bypassed_zero()
        self._put("chroma_mode", 0)
        self._transform_tree(log_side, depth=0)

    def _transform_tree(self, log_side: int, depth: int) -> None:
        limits = self._limits
        may_split = log_side > limits.min_transform and depth < limits.max_intra_transform_depth
        must_split = log_side > limits.max_transform
        if may_split and not must_split:
            self._put(f"split_transform_{1 << log_side}", 0)
        if depth == 0:
            self._put("chroma_has_residual", 0)
            self._put("chroma_has_residual", 0)
        if must_split:
            for _ in range(4):
                self._transform_tree(log_side - 1, depth + 1)
        else:
            self._put("split_luma_has_residual" if depth else "luma_has_residual", 0)
