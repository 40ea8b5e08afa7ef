"""Prints tables as aligned text, CSV or JSON."""

import csv
import json
import sys
from collections.abc import Collection, Iterator, Sequence
from enum import StrEnum
from typing import Any

from rich.cells import cell_len

Row = dict[str, Any]

# A spreadsheet would run a cell that begins with one of these.
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


class OutputFormat(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"


def print_aligned(
    header: Sequence[str], rows: Sequence[Sequence[str]], right: Collection[int] = ()
) -> None:
    print(*aligned(header, rows, right), sep="\n")


def aligned(
    header: Sequence[str], rows: Sequence[Sequence[str]], right: Collection[int]
) -> Iterator[str]:
    """Yields the lines of a table, uncut. `right` lists the columns that hold numbers."""
    lines = [[printable(cell) for cell in line] for line in (header, *rows)]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        gaps = [" " * (width - cell_len(cell)) for cell, width in zip(line, widths, strict=True)]
        cells = (gaps[i] + cell if i in right else cell + gaps[i] for i, cell in enumerate(line))
        yield "  ".join(cells).rstrip()


def printable(text: str) -> str:
    """Returns the text with control characters escaped, so that it cannot steer a terminal."""
    return text if text.isprintable() else repr(text)[1:-1]


def print_data(form: OutputFormat, header: Sequence[str], rows: Sequence[Row]) -> None:
    """Prints the rows as CSV or as JSON."""
    if form is OutputFormat.JSON:
        print(json.dumps(rows, indent=1))
        return
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(header)
    writer.writerows([escape_formula(row[name]) for name in header] for row in rows)


def escape_formula(value: Any) -> Any:
    """Returns a CSV cell's value, marked as text if a spreadsheet would take it for a formula."""
    return f"'{value}" if isinstance(value, str) and value.startswith(_FORMULA_STARTS) else value
