"""Prints tables as aligned text, CSV, JSON, Markdown or LaTeX."""

import csv
import io
import json
from collections.abc import Collection, Iterator, Sequence
from enum import StrEnum
from typing import Any

from rich.cells import cell_len

from simctl.tables.columns import Row, Table, printable
from simctl.tables.fitting import WIDTH
from simctl.tables.markup import latex, markdown
from simctl.terminal.messages import wrapped

__all__ = ["OutputFormat", "data_text", "escape_formula", "laid_out", "print_aligned", "printable"]

# A spreadsheet would run a cell that begins with one of these.
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


class OutputFormat(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"
    MARKDOWN = "markdown"
    LATEX = "latex"

    @property
    def is_data(self) -> bool:
        return self in (OutputFormat.CSV, OutputFormat.JSON)


def print_aligned(
    header: Sequence[str],
    rows: Sequence[Sequence[str]],
    right: Collection[int] = (),
    notes: Sequence[str] = (),
) -> None:
    print(*aligned(header, rows, right, notes), sep="\n")


def aligned(
    header: Sequence[str],
    rows: Sequence[Sequence[str]],
    right: Collection[int],
    notes: Sequence[str] = (),
) -> Iterator[str]:
    """Yields the lines of a table and its notes. `right` lists the columns that hold numbers.

    A row of one cell is a heading. A last column of text is wrapped where a line is too long.
    """
    lines = [[printable(cell) for cell in line] for line in (header, *rows)]
    full = (line for line in lines if len(line) == len(header))
    widths = [max(map(cell_len, column)) for column in zip(*full, strict=True)]
    for line in lines:
        if len(line) < len(header):
            yield from ("", wrapped(line[0]))
            continue
        gaps = [" " * (width - cell_len(cell)) for cell, width in zip(line, widths, strict=True)]
        cells = (gaps[i] + cell if i in right else cell + gaps[i] for i, cell in enumerate(line))
        *first, last = cells
        start = "  ".join([*first, ""])
        if cell_len(text := (start + last).rstrip()) <= WIDTH:
            yield text
        elif all(cell_len(start + word) <= WIDTH for word in last.split()):
            yield start + wrapped(" " * cell_len(start) + last, cell_len(start)).lstrip()
        else:
            yield from (start.rstrip(), wrapped(f"  {last}", 2))
    yield from [""] * bool(notes)
    # Notes share a line only if they fit it whole, for they are looked up one at a time.
    packed: list[str] = []
    for note in map(printable, notes):
        shares = packed and len(f"{packed[-1]}  {note}") <= WIDTH
        packed.append(f"{packed.pop()}  {note}" if shares else note)
    yield from (wrapped(line, 2) for line in packed)


def laid_out(table: Table, form: OutputFormat) -> str:
    """Returns a table and its notes as aligned text, Markdown or LaTeX."""
    if form is OutputFormat.TABLE:
        return "\n".join(aligned(*table))
    return markdown(table) if form is OutputFormat.MARKDOWN else latex(table)


def data_text(form: OutputFormat, header: Sequence[str], rows: Sequence[Row]) -> str:
    """Returns the rows as CSV or as JSON."""
    if form is OutputFormat.JSON:
        return json.dumps(rows, indent=1)
    writer = csv.writer(text := io.StringIO(), lineterminator="\n")
    writer.writerow(header)
    writer.writerows([escape_formula(row[name]) for name in header] for row in rows)
    return text.getvalue().removesuffix("\n")


def escape_formula(value: Any) -> Any:
    """Returns a CSV cell's value, marked as text if a spreadsheet would take it for a formula."""
    return f"'{value}" if isinstance(value, str) and value.startswith(_FORMULA_STARTS) else value
