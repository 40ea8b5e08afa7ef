"""Writes Arrow tables as one CSV file that is safe to open in a spreadsheet."""

from collections.abc import Iterable
from typing import BinaryIO

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from simctl.terminal.tables import escape_formula


def write_csv(file: BinaryIO, tables: Iterable[pa.Table]) -> int:
    """Writes tables with the same columns under one header, and returns the number of rows."""
    rows = 0
    for table in tables:
        cells = pa.table([_cells(column) for column in table.columns], table.column_names)
        csv.write_csv(cells, file, csv.WriteOptions(include_header=not rows))
        rows += len(table)
    return rows


def _cells(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """Returns the column with NaN as an empty cell, and any would-be formula escaped."""
    if pa.types.is_floating(column.type):
        return pc.if_else(pc.is_nan(column), None, column)
    if pa.types.is_string(column.type):
        texts = column.unique()
        safe = pa.array(map(escape_formula, texts.to_pylist()), pa.string())
        return safe.take(pc.index_in(column, texts))
    return column
