"""Defines a table of text and its columns, and makes the columns of swept keys and of figures."""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from enum import IntEnum
from typing import TYPE_CHECKING, Any, NamedTuple

from rich.cells import cell_len

from codec.metrics.catalogue import Metric
from jobs.analysis.written import label, written
from jobs.sweep.call_metrics import ALL_METRICS, MEDIANS

if TYPE_CHECKING:
    import pyarrow as pa

Row = dict[str, Any]
# It gives the words for the column of a swept key.
KeyWords = Callable[[str], str]

# A cell that ends in one of these is qualified by its sentence.
DOUBTED, FOR_THESE_FILES = "?", "*"
_MARKS = {
    DOUBTED: "? marks one that may be too narrow.",
    FOR_THESE_FILES: "* holds for these traces or clips, and may not for others.",
}
_WITH_UNIT = re.compile(r"([\d.]+)(k|M|ms|s|%)")
# The metrics whose own titles are too long for a heading, or need a word of explanation.
_HEADINGS = {
    "psnr_y": ("PSNR", ""),
    "ssim_y": ("SSIM", ""),
    "kbps_wire": ("wire rate", ""),
    "freezes": ("freezes", "the runs of frozen pictures in a trial"),
    "stall_ms": ("stalls", "time in gaps over 150 ms longer than usual"),
    "frozen_ms": ("frozen time", "all time with a picture overdue"),
    "delay_ms_p50_median": ("median delay", "of the median call's pictures"),
    "delay_ms_p95_median": ("p95 delay", "of the median call's pictures"),
    "utilisation": ("utilisation", "the share of the capacity used"),
    "kbps_competing": ("competing rate", ""),
    "picture_height": ("picture height", ""),
}

_LEAST_SHOWN = 1e-5


class Table(NamedTuple):
    """A table whose cells are ready to print. A row of one cell is a heading for those below."""

    header: list[str]
    rows: list[list[str]]
    # The positions of the columns that hold numbers, which are aligned to the right.
    right: set[int]
    # The sentences that explain it.
    notes: Sequence[str] = ()

    @property
    def width(self) -> int:
        """The characters in a printed line, with two spaces between columns."""
        columns = zip(self.header, *(row for row in self.rows if len(row) > 1), strict=True)
        return sum(max(map(cell_len, column)) + 2 for column in columns) - 2


class Need(IntEnum):
    """How much a reader needs a column. Where room is short, the last of these go first."""

    # The scheme, or a swept key.
    LABEL = 0
    ALWAYS = 1
    HIGH = 2
    MIDDLE = 3
    LOW = 4
    # It tells how the run went, and a paper has no use for it.
    RECORD = 5


class Column(NamedTuple):
    """A column, with its `name` for a terminal and its `title` in words for a page."""

    name: str
    title: str
    cells: list[str]
    need: Need
    is_number: bool = True
    # What it holds, if its heading does not say.
    meaning: str = ""
    # Whether it names what is compared, as the scheme does, and so always stays in its row.
    is_subject: bool = False


def table_of(columns: Sequence[Column], stated: Sequence[Column] = ()) -> Table:
    """Returns the columns under their names, with notes that give the one value of the `stated`."""
    notes = []
    if stated := [each for each in stated if each.cells[0] != "-"]:
        values = (f"{each.name} {' '.join(each.cells[0].split())}" for each in stated)
        notes.append(f"In every row: {', '.join(values)}.")
    figures = [each for each in (*columns, *stated) if each.need is not Need.LABEL]
    cells = [cell.rstrip() for each in figures for cell in each.cells]
    notes += ["± is the 95 % interval."] * any("±" in cell for cell in cells)
    notes += [text for mark, text in _MARKS.items() if any(c.endswith(mark) for c in cells)]
    for meaning in dict.fromkeys(each.meaning for each in figures if each.meaning):
        names = " and ".join(each.name for each in figures if each.meaning == meaning)
        notes.append(f"{names}: {meaning}.")
    rows = list(map(list, zip(*(each.cells for each in columns), strict=True)))
    right = {at for at, each in enumerate(columns) if each.is_number}
    return Table([each.name for each in columns], rows, right, notes)


def in_words(columns: Sequence[Column], words: KeyWords | None = None) -> Table:
    """Returns a table with words for headings, which states once what is the same in every row."""
    titled = [_titled(each, words) for each in columns]
    stated = list(filter(is_constant, titled))
    return table_of([each for each in titled if each not in stated], stated)


def _titled(column: Column, words: KeyWords | None) -> Column:
    """Returns a column under its title, with the units of a swept key's values spelled out."""
    if column.need is not Need.LABEL or column.name == "scheme":
        return column._replace(name=column.title)
    key = column.name.removeprefix("baseline_")
    title = "baseline's " * (key != column.name) + words(key) if words else column.title
    cells = [
        f"{found[1]} {found[2]}" + "bit/s" * (found[2] in "kM") if found else cell
        for cell, found in zip(column.cells, map(_WITH_UNIT.fullmatch, column.cells), strict=True)
    ]
    return column._replace(name=title, cells=cells)


def is_constant(column: Column) -> bool:
    """Returns whether a column that the table can do without has one value in several rows."""
    is_spare = column.need is not Need.ALWAYS and not column.is_subject
    return is_spare and len(column.cells) > 1 and len(set(column.cells)) == 1


def printable(text: str) -> str:
    """Returns the text with control characters escaped, so that it cannot steer a terminal."""
    return text if text.isprintable() else repr(text)[1:-1]


def label_names(table: "pa.Table") -> list[str]:
    """Returns the names of the scheme's and the swept keys' columns, which precede `trials`."""
    return list(table.column_names[1 : table.column_names.index("trials")])


def label_columns(rows: Sequence[Row], names: Iterable[str]) -> list[Column]:
    """Returns the columns of the scheme and of swept keys, or of a baseline's values of them."""
    columns = []
    for name in names:
        cells = written(name.removeprefix("baseline_"), [row[name] for row in rows])
        is_number = name != "scheme" and all(cell[:1] in "-0123456789" for cell in cells)
        title = name.replace("_", " ")
        columns.append(Column(name, title, cells, Need.LABEL, is_number, "", name == "scheme"))
    return columns


def plain(rows: Sequence[Row], name: str, need: Need, meaning: str = "") -> Column:
    """Returns a column of counts or of words."""
    is_number = not any(isinstance(row[name], str) for row in rows)
    cells = [label(row[name]) for row in rows]
    return Column(name, name.replace("_", " "), cells, need, is_number, meaning)


def count_columns(table: "pa.Table", rows: Sequence[Row]) -> list[Column]:
    counts = {
        "averaged": (Need.LOW, "the points in each mean"),
        "trials": (Need.MIDDLE, ""),
        "predictions": (Need.LOW, ""),
    }
    return [plain(rows, name, *each) for name, each in counts.items() if name in table.column_names]


def verdicts(rows: Sequence[Row], name: str) -> list[str]:
    """Returns the cells of a verdict, marked where it holds only for the files at hand."""
    return [label(row[name]) + FOR_THESE_FILES * bool(row[f"{name}_holds_for"]) for row in rows]


def metric_words(metric: Metric) -> str:
    return _HEADINGS.get(metric.column, (metric.title, ""))[0]


def metric_column(metric: Metric, cells: list[str], need: Need) -> Column:
    """Returns a column under a metric's headings. Its name is one that `--metric` takes."""
    _, meaning = _HEADINGS.get(metric.column, ("", ""))
    name = metric.name if metric in MEDIANS else metric.column
    title = metric_words(metric) + f" ({metric.unit})" * bool(metric.unit)
    return Column(name, title, cells, need, meaning=meaning)


def figures(
    rows: Sequence[Row], name: str, metric: Metric, sign: str = "", interval: bool = True
) -> list[str]:
    """Returns the cells of a column of the rows, such as `29.28 ±0.05`, aligned with one another.

    Of an uneven interval, such as a median's, they give the wider side.
    """
    forms = number_formats(metric, [row[name] for row in rows])

    def half_width(row: Row, form: str) -> str:
        if not interval or row[f"{name}_high"] is None or row[name] is None:
            return ""
        return f" ±{max(row[f'{name}_high'] - row[name], row[name] - row[f'{name}_low']):{form}}"

    values = [
        "-" if row[name] is None else f"{row[name]:{sign}z{form}}"
        for row, form in zip(rows, forms, strict=True)
    ]
    widths = list(map(half_width, rows, forms))
    left, right = (max(map(len, texts), default=0) for texts in (values, widths))
    return [f"{a:>{left}}{b:<{right}}" for a, b in zip(values, widths, strict=True)]


def number_formats(metric: Metric, values: Sequence[float | None]) -> list[str]:
    """Returns the format of each of a metric's values. A plug-in's largest gets four digits."""
    sizes = [abs(value) if value and math.isfinite(value) else 0 for value in values]
    largest = max(sizes, default=0)
    if metric.column not in ALL_METRICS:
        exponent = math.floor(math.log10(largest or 1))
        return [f".{max(3 - exponent, 0)}f" if -4 <= exponent < 9 else ".3e"] * len(values)
    usual = 0 if metric.unit == "ms" and largest >= 100 else metric.digits
    # A rare harm is what a user sets a bound on, so it is not rounded away.
    is_rare = [metric.less_is_better and _LEAST_SHOWN <= size < 10.0**-usual for size in sizes]
    return [
        f".{1 - math.floor(math.log10(size)) if rare else usual}f"
        for size, rare in zip(sizes, is_rare, strict=True)
    ]


def with_doubts(cells: Sequence[str], doubted: Sequence[bool]) -> list[str]:
    """Returns the cells, with a mark after each interval that cannot be trusted."""
    marks = [DOUBTED * (each and "±" in cell) for cell, each in zip(cells, doubted, strict=True)]
    return [
        (cell.rstrip() + mark).ljust(len(cell) + any(marks))
        for cell, mark in zip(cells, marks, strict=True)
    ]
