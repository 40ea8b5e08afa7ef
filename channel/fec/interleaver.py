"""Models a block interleaver: `depth` code words are its rows, and are sent column by column."""

import numpy as np

from channel.arrays import Integers


def origins(sent: Integers, total: int, width: int, depth: int) -> Integers:
    """Returns where the symbols at the positions `sent` were before interleaving.

    There are `total` symbols in rows of `width`, and the last row may be short.

    >>> origins(np.arange(11), 11, 3, 2).tolist()
    [0, 3, 1, 4, 2, 5, 6, 9, 7, 10, 8]
    """
    if depth == 1:
        return sent
    start = sent - sent % (width * depth)
    place = sent - start
    block_symbols = np.minimum(total - start, width * depth)
    rows = -(-block_symbols // width)
    # Columns that the last row reaches are one symbol longer than the others.
    long_columns = block_symbols - (rows - 1) * width
    in_short_column = place >= long_columns * rows
    column, row = np.divmod(place - in_short_column * long_columns * rows, rows - in_short_column)
    positions: Integers = start + row * width + column + in_short_column * long_columns
    return positions
