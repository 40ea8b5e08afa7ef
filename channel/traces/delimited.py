"""Reads text tables: CSV, TSV, and columns separated by blanks."""

import csv
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from operator import length_hint

import numpy as np
import pyarrow as pa
import pyarrow.csv as pa_csv

from channel.arrays import Flags, Floats, Integers
from channel.errors import TraceError
from channel.traces.cells import refuse_value, value_of
from channel.traces.layout import TextLayout, find_layout, split_rows, trimmed
from channel.traces.limits import MAX_COLUMNS, MAX_ROWS, check_count
from channel.traces.table import TraceTable, are_flags, are_sequence_numbers
from channel.traces.text import COMMENT, Block, Text
from channel.traces.value_list import ValueList, flags_in

_TOTALS = re.compile(r'\n[ "]*(?:total|sum|mean|average)s?[ ":]*[,;\t| ].*', re.I)
_LONGEST_FOOTER = 10_000


def table_in(text: Text, names_column: bool) -> TraceTable:
    """Returns the text as a table or as one list.

    `names_column` says that the user asks for a column.
    """
    layout = find_layout(text.head)
    if (
        not layout.rows
        and text.file.size == len(text.file.head)
        and not re.search(r"\d", text.head)
    ):
        raise TraceError(f"{text.name} holds no flags and no sequence numbers, only words.")
    if layout.width > 1 and (layout.header or names_column or not _is_list(layout)):
        check_count(text.name, layout.width, MAX_COLUMNS, "columns")
        return DelimitedTable(text, layout)
    return ValueList(
        text, (layout.header[0] if layout.header else layout.heading,), layout.first_line
    )


def _is_list(layout: TextLayout) -> bool:
    """Returns whether the rows are really one list: a single row, or wrapped rows of many flags."""
    rows = layout.rows
    if len(rows) == 1:
        return True
    has_columns = all(len(row) == 2 for row in rows) or not any(row[0] for row in rows)
    cells = (cell for row in rows for cell in row)
    return not has_columns and flags_in(COMMENT.sub("", "\n".join(cells))) is not None


@dataclass(frozen=True)
class DelimitedTable:
    """This `TraceTable` reads its columns from delimited text."""

    text: Text
    layout: TextLayout

    @property
    def names(self) -> list[str]:
        return self.layout.header or [""] * self.layout.width

    def sample(self, column: int) -> Floats:
        rows = self.layout.rows
        return np.array([value_of(row[column]) if column < len(row) else math.nan for row in rows])

    def flags(self, column: int) -> Flags:
        return np.concatenate([values == 1 for values in self._values(column, wants_flags=True)])

    def numbers(self, column: int) -> Integers:
        pieces = self._values(column, wants_flags=False)
        return np.concatenate([values.astype(np.int64) for values in pieces])

    def _values(self, column: int, wants_flags: bool) -> Iterator[Floats]:
        """Yields a column's values a block at a time. Arrow reads tidy blocks, being far faster."""
        check_count(self.text.name, self.text.count("\n\r"), MAX_ROWS, "lines")
        fit = are_flags if wants_flags else are_sequence_numbers
        for block in self.text.blocks_of_lines(self.layout.first_line):
            block = block._replace(text=_without_totals(block.text))
            values = self._tidy_values(block.text, column)
            if values is None or not fit(values).all():
                rows = list(self._cells(block, column))
                cached_value = lru_cache(maxsize=64)(value_of)
                values = np.array([cached_value(cell) for _, cell in rows], np.float64)
                for at in np.flatnonzero(~fit(values))[:1]:
                    line, cell = rows[at]
                    refuse_value(f"{self.text.name}, line {line}", cell, wants_flags)
            yield values

    def _tidy_values(self, text: str, column: int) -> Floats | None:
        """Reads a column with Arrow. Returns None for comments, short rows or odd spellings."""
        if "#" in text:
            return None
        names = [str(at) for at in range(self.layout.width)]
        delimiter = self.layout.delimiter
        if delimiter is None:
            if "  " in text or " \n" in text or "\n " in text or "\t" in text:
                text = "\n".join(map(" ".join, map(str.split, text.split("\n"))))
            delimiter = " "
        try:
            [cells] = pa_csv.read_csv(
                pa.BufferReader(text.encode()),
                pa_csv.ReadOptions(column_names=names, use_threads=False),
                pa_csv.ParseOptions(delimiter=delimiter),
                pa_csv.ConvertOptions(include_columns=[names[column]]),
            ).columns
            is_numeric = cells.type in (pa.bool_(), pa.int64(), pa.float64())
            # A stray quote would swallow the rows after it.
            is_whole = '"' not in text or len(cells) == text.rstrip("\n").count("\n") + 1
            return np.asarray(cells.cast(pa.float64())) if is_numeric and is_whole else None
        except pa.ArrowException:
            return None

    def _cells(self, block: Block, column: int) -> Iterator[tuple[int, str]]:
        """Yields each row's line number, and its cell in the column."""
        name = self.text.name
        delimiter, width, *_ = self.layout
        lines = iter(block.text.split("\n"))
        count = block.first_line + block.text.count("\n")
        try:
            for row in split_rows(map(_without_comment, lines), delimiter, strict=True):
                line = count - length_hint(lines)
                if not (row := trimmed(row)):
                    continue
                # Between blanks, nothing shows which cell it is that a short row lacks.
                if len(row) > width or (len(row) < width and delimiter is None):
                    raise TraceError(
                        f"{name}, line {line}: it has {len(row)} cells, and the table has "
                        f"{width} columns. Start a line that is no row with #."
                    )
                yield line, row[column] if column < len(row) else ""
        except csv.Error as error:
            line = count - length_hint(lines)
            raise TraceError(f"{name}, line {line}: a quote is out of place ({error}).") from None


def _without_totals(text: str) -> str:
    """Removes a spreadsheet's closing rows of totals, which are not packets."""
    tail = max(len(text) - _LONGEST_FOOTER, 0)
    return text[:tail] + _TOTALS.sub("\n", text[tail:])


def _without_comment(line: str) -> str:
    """Removes a line's comment. A # inside a cell, as in "run #2", starts none."""
    found = COMMENT.search(line)
    if found and not line[: found.start()].strip():
        return ""
    return (
        line[: found.start()] if found and found[0].startswith("# ") and '"' not in line else line
    )
