"""A block interleaver: `depth` code words are rows, and are sent column by column."""

import numpy as np

from channel.arrays import Integers


def origins(sent: Integers, total: int, width: int, depth: int) -> Integers:
    """Where the symbols at these places were before. Of `total` symbols, the last row may be short.

    >>> origins(np.arange(11), 11, 3, 2).tolist()
    [0, 3, 1, 4, 2, 5, 6, 9, 7, 10, 8]
    """
    if depth == 1:
        return sent
    start = sent - sent % (width * depth)
    place, held = sent - start, np.minimum(total - start, width * depth)
    rows = -(-held // width)
    # Columns that the last row reaches are one symbol longer than the others.
    long_columns = held - (rows - 1) * width
    beyond = place >= long_columns * rows
    column, row = np.divmod(place - beyond * long_columns * rows, rows - beyond)
    found: Integers = start + row * width + column + beyond * long_columns
    return found
