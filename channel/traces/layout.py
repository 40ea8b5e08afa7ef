"""Finds, in the first lines of a text table, its delimiter, its header and where its rows begin."""

import csv
import math
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from channel.traces.cells import is_missing, value_of
from channel.traces.column_names import meaning_of
from channel.traces.table import SAMPLE_ROWS
from channel.traces.text import COMMENT
from channel.traces.value_list import flags_in

# Where a comma is the decimal point, another delimiter is used, so those are tried first.
_DELIMITERS = ("\t", ";", ",", "|")
# The start of a longer line is enough to tell that it is a list.
_LONGEST_LINE = 20_000


class TextLayout(NamedTuple):
    """This describes how a text table is laid out."""

    # None if blanks part the cells.
    delimiter: str | None
    width: int
    # Empty if there is no header.
    header: list[str]
    # The last line of text above the rows, which may be a title.
    heading: str
    # The line after the heading, counted from 1.
    first_line: int
    # The first rows, without empty cells at their ends.
    rows: list[list[str]]


class _Line(NamedTuple):
    number: int
    text: str
    cells: list[str]


def split_rows(
    lines: Iterable[str], delimiter: str | None, strict: bool = False
) -> Iterator[list[str]]:
    """Splits lines into cells. With `strict`, a quote that is never closed raises `csv.Error`."""
    if delimiter is None:
        return map(str.split, lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def trimmed(cells: list[str]) -> list[str]:
    """Returns the cells without the empty ones at the end, which spreadsheets add."""
    end = len(cells)
    while end and not cells[end - 1].strip(' \t"\x1a\N{NO-BREAK SPACE}'):
        end -= 1
    return cells[:end]


def find_layout(head: str) -> TextLayout:
    """Works out a table's layout from its first lines."""
    raw = head.split("\n")[:SAMPLE_ROWS]
    texts = [line[:_LONGEST_LINE].strip(" ") for line in raw]
    delimiter = _delimiter([COMMENT.sub("", text) for text in texts])
    split = (_Line(at, text, _cells(text, delimiter)) for at, text in enumerate(texts, 1))
    lines = [line for line in split if line.cells]
    # Titles stand at the top, so the later half shows what a row looks like.
    shapes = Counter(tuple(map(_is_value, line.cells)) for line in lines[len(lines) // 2 :][::-1])
    shape = shapes.most_common(1)[0][0] if shapes else ()
    if not any(shape):
        return TextLayout(delimiter, 1, [], "", 1, [])
    first = next(at for at, line in enumerate(lines) if _is_row(line, shape))
    if _is_numbered_header(lines[first:]):
        return TextLayout(
            delimiter,
            len(shape),
            lines[first].cells,
            "",
            lines[first + 1].number,
            [line.cells for line in lines[first + 1 :]],
        )
    header_at = _header_among(lines[:first], lines[first].cells)
    start = _first_row(lines[:first], header_at, shape)
    if header_at is None:
        header = _header_in_comment(texts[: lines[start].number - 1], delimiter, len(shape))
    elif len(shape) == 1 and delimiter is None:
        header = [lines[header_at].text]
    else:
        header = lines[header_at].cells
    rows = [line.cells for line in lines[start:]]
    heading, first_line = (lines[start - 1].text, lines[start - 1].number + 1) if start else ("", 1)
    names = [name.strip().strip('"') for name in header]
    return TextLayout(delimiter, max(len(shape), len(names)), names, heading, first_line, rows)


def _delimiter(texts: list[str]) -> str | None:
    filled = [text for text in texts if text.strip()]
    later = filled[len(filled) // 2 :]
    for delimiter in _DELIMITERS:
        cut = sum(len(next(split_rows([text], delimiter), [])) > 1 for text in later)
        if cut > len(later) / 2:
            return delimiter
    return None


def _cells(text: str, delimiter: str | None) -> list[str]:
    cells = trimmed(next(split_rows([text], delimiter), []))
    comments = (at for at, cell in enumerate(cells) if COMMENT.match(cell))
    return cells[: next(comments, len(cells))]


def _is_value(cell: str) -> bool:
    if not math.isnan(value_of(cell)):
        return True
    flags = flags_in(COMMENT.sub("", cell))
    return flags is not None and len(flags) > 0


def _is_row(line: _Line, shape: tuple[bool, ...]) -> bool:
    """Returns whether the line has values wherever the usual row has, or is nearly all flags."""
    flags = line.text.count("0") + line.text.count("1")
    if flags > 3 * (sum(map(str.isalnum, line.text)) - flags):
        return True
    expected = [cell for cell, is_value in zip(line.cells, shape, strict=False) if is_value]
    # A row of units has dashes for the columns that have none.
    if len(shape) > 1 and not any(map(_is_value, line.cells)) and "#" not in line.text:
        return False
    return any(expected) and all(_is_value(cell) or is_missing(cell) for cell in expected)


def _is_numbered_header(lines: list[_Line]) -> bool:
    """Returns whether the first line is the header that pandas gives unnamed columns.

    It numbers them 0, 1 and so on, and leaves the cell above the index empty.
    """
    first, *rows = (line.cells for line in lines[:4])
    is_indexed = [row[0] for row in rows] == ["0", "1", "2"]
    return is_indexed and first == ["", *map(str, range(len(first) - 1))]


def _header_among(above: list[_Line], row: list[str]) -> int | None:
    """Returns the index of the last line that names the columns, if any.

    A line with a known name goes before one of units.
    """

    def names_every_column(cells: list[str]) -> bool:
        if len(row) == 1:
            return True
        pairs = list(zip(cells, row, strict=False))[1:]
        is_named = all(name.strip() or not value.strip() for name, value in pairs)
        return len(cells) >= len(row) and is_named and not any(map(_is_value, cells))

    fitting = [at for at, line in enumerate(above) if names_every_column(line.cells)]
    known = [
        at
        for at in fitting
        if any(map(meaning_of, above[at].cells if len(row) > 1 else [above[at].text]))
    ]
    return max(known or fitting, default=None)


def _first_row(above: list[_Line], header_at: int | None, shape: tuple[bool, ...]) -> int:
    """Returns the index of the line at which the rows begin.

    A damaged first row must be refused as a row, and not be passed over as a title.
    """
    for at in range(0 if header_at is None else header_at + 1, len(above)):
        cells = above[at].cells
        if header_at is None:
            if len(cells) == len(shape) and any(map(_is_value, cells)):
                return at
        elif len(shape) == 1 or any(character.isdigit() for character in above[at].text):
            return at
    return len(above)


def _header_in_comment(above: list[str], delimiter: str | None, width: int) -> list[str]:
    """Returns the column names in a comment above the rows, where NumPy and gnuplot put them."""
    comment = next((text for text in reversed(above) if text), "")
    cells = _cells(comment.lstrip("# "), delimiter) if comment.startswith("#") else []
    return cells if len(cells) == width > 1 and any(map(meaning_of, cells)) else []
