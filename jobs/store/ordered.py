"""Reads a result table in sorted order, with only a bounded number of rows in memory.

Rows are stored in the order in which workers finished them, spread over many Parquet files (parts).
A first pass finds which parts hold which trials. A second reads and sorts one chunk at a time.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from codec.base.arrays import Integers
from jobs.store.parts import Parts, read_part, relabelled

ROWS_AT_A_TIME = 1 << 20
# A block is this many successive trials of one point (one combination of settings). A block is
# never split between chunks.
_BLOCK_TRIALS = 256


@dataclass
class _Chunk:
    """A run of successive blocks that are read and sorted together."""

    # The numbers of the first and the last block, inclusive.
    first: int
    last: int
    rows: int = 0
    part_numbers: set[int] = field(default_factory=set)


def rows_in_order(parts: Parts, labels: pa.Table) -> Iterator[pa.Table]:
    """Yields the rows of the points in `labels`, a chunk at a time.

    The rows are sorted by point, in the order of `labels`, and then by trial and picture. Their
    label columns are replaced by those of `labels`.
    """
    for chunk in _chunks(parts, labels):
        tables = []
        for number in sorted(chunk.part_numbers):
            table = read_part(parts.file(number))
            blocks = _block_numbers(table, labels)
            wanted = table.filter((blocks >= chunk.first) & (blocks <= chunk.last))
            tables.append(relabelled(wanted, labels))
        table = pa.concat_tables(tables)
        keys = [
            table[name].to_numpy() for name in ("picture", "trial") if name in table.schema.names
        ]
        yield table.take(np.lexsort([*keys, _block_numbers(table, labels)]))


def _chunks(parts: Parts, labels: pa.Table) -> list[_Chunk]:
    """Divides the blocks into chunks of at most `ROWS_AT_A_TIME` rows, or else of one block."""
    rows = Counter[int]()
    found_in: dict[int, set[int]] = defaultdict(set)
    for number in parts.numbers():
        blocks = _block_numbers(read_part(parts.file(number), ["point", "trial"]), labels)
        distinct, counts = np.unique(blocks[blocks >= 0], return_counts=True)
        for block, count in zip(distinct.tolist(), counts.tolist(), strict=True):
            rows[block] += count
            found_in[block].add(number)
    chunks: list[_Chunk] = []
    for block in sorted(rows):
        if not chunks or chunks[-1].rows + rows[block] > ROWS_AT_A_TIME:
            chunks.append(_Chunk(block, block))
        chunks[-1].last = block
        chunks[-1].rows += rows[block]
        chunks[-1].part_numbers |= found_in[block]
    return chunks


def _block_numbers(table: pa.Table, labels: pa.Table) -> Integers:
    """Returns each row's block number, which is negative if its point is not in `labels`.

    The point's position in `labels` fills the upper 32 bits, so the numbers sort in output order.
    """
    position = pc.index_in(table["point"], labels["point"]).fill_null(-1).to_numpy()
    trials = table["trial"].to_numpy()
    blocks: Integers = (position.astype(np.int64) << 32) + trials // _BLOCK_TRIALS
    return blocks
