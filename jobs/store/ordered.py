"""Reads a table's rows in order, with only a small share of them in memory at a time."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from codec.base.arrays import Integers
from jobs.store.parts import Parts, read_part, relabelled

ROWS_AT_A_TIME = 1 << 20
# A block is this many successive trials of one point, and is never divided.
_BLOCK_TRIALS = 256


@dataclass
class _Stretch:
    """Successive blocks, which are read and sorted together."""

    first: int
    last: int
    rows: int = 0
    part_numbers: set[int] = field(default_factory=set)


def rows_in_order(parts: Parts, labels: pa.Table) -> Iterator[pa.Table]:
    """The rows of the points in `labels`, in their order, and then by trial and picture."""
    for stretch in _stretches(parts, labels):
        tables = []
        for number in sorted(stretch.part_numbers):
            table = read_part(parts.file(number))
            blocks = _blocks(table, labels)
            wanted = table.filter((blocks >= stretch.first) & (blocks <= stretch.last))
            tables.append(relabelled(wanted, labels))
        table = pa.concat_tables(tables)
        keys = [
            table[name].to_numpy() for name in ("picture", "trial") if name in table.schema.names
        ]
        yield table.take(np.lexsort([*keys, _blocks(table, labels)]))


def _stretches(parts: Parts, labels: pa.Table) -> list[_Stretch]:
    rows = Counter[int]()
    found_in: dict[int, set[int]] = defaultdict(set)
    for number in parts.numbers():
        blocks = _blocks(read_part(parts.file(number), ["point", "trial"]), labels)
        distinct, counts = np.unique(blocks[blocks >= 0], return_counts=True)
        for block, count in zip(distinct.tolist(), counts.tolist(), strict=True):
            rows[block] += count
            found_in[block].add(number)
    stretches: list[_Stretch] = []
    for block in sorted(rows):
        if not stretches or stretches[-1].rows + rows[block] > ROWS_AT_A_TIME:
            stretches.append(_Stretch(block, block))
        stretches[-1].last = block
        stretches[-1].rows += rows[block]
        stretches[-1].part_numbers |= found_in[block]
    return stretches


def _blocks(table: pa.Table, labels: pa.Table) -> Integers:
    """Each row's block, numbered in the order wanted. Negative if its point is not wanted."""
    position = pc.index_in(table["point"], labels["point"]).fill_null(-1).to_numpy()
    blocks: Integers = (position.astype(np.int64) << 32) + table[
        "trial"
    ].to_numpy() // _BLOCK_TRIALS
    return blocks
