"""Fits a table to the width of a terminal, without cutting any cell.

A table that is too wide gets short headings, and states once what is the same in every row. If its
main figures still lack room, its widest labels become headings of groups of rows. Then as many
other columns are kept as fit, the most needed first.
"""

from collections.abc import Sequence

from rich.cells import cell_len

from jobs.analysis.written import short_names
from simctl.tables.columns import Column, Need, Table, is_constant, printable, table_of

WIDTH = 100
# The characters of small print that cross a page with margins of 2 cm.
_PAGE_WIDTH = 120
# Labels give way to this many of the columns that are highly needed.
_MAIN_FIGURES = 3


def fitted(columns: Sequence[Column], width: int = WIDTH) -> Table:
    """Returns the table of these columns, or of as many as there is room for."""
    columns = [each._replace(cells=list(map(printable, each.cells))) for each in columns]
    if _width(columns) <= width:
        return table_of(columns)
    keys = [each.name for each in columns if each.need is Need.LABEL]
    short = short_names(keys, [each.name for each in columns if each.name not in keys])
    columns = [each._replace(name=short.get(each.name, each.name)) for each in columns]
    stated = list(filter(is_constant, columns))
    varying = [each for each in columns if each not in stated]
    labels = [each for each in varying if each.need is Need.LABEL]
    kept = [each for each in varying if each.need is Need.ALWAYS]
    spare = sorted((each for each in varying if each.need > Need.ALWAYS), key=lambda c: c.need)
    main = [each for each in spare if each.need is Need.HIGH][:_MAIN_FIGURES]
    headings: list[Column] = []
    while labels and _width([*labels, *kept, *main]) > width:
        headings.append(max(labels, key=_fitness_for_a_heading))
        labels.remove(headings[-1])
    # A narrow label that gave way before a wide one may have room again.
    for each in headings[::-1]:
        if _width([*labels, each, *kept, *main]) <= width:
            labels.append(each)
            headings.remove(each)
    kept += labels
    left_out: list[Column] = []
    for each in spare:
        if _width([*kept, each]) <= width:
            kept.append(each)
        else:
            (stated if len(each.cells) == 1 else left_out).append(each)
    table = table_of([each for each in varying if each in kept], stated)
    if left_out:
        names = ", ".join(each.name for each in left_out)
        table = table._replace(notes=[*table.notes, f"No room for {names}: --format csv has all."])
    return _grouped(table, [each for each in varying if each in headings]) if headings else table


def for_a_page(columns: Sequence[Column]) -> list[Column]:
    """Returns the columns that a paper needs, without the least needed if a page lacks room."""
    kept = [each for each in columns if each.need is not Need.RECORD]
    spare = [each for each in kept if each.need > Need.HIGH and not is_constant(each)]
    for each in sorted(spare, key=lambda c: c.need)[::-1]:
        shown = [c._replace(name=c.title.partition(" (")[0]) for c in kept if not is_constant(c)]
        if _width(shown) > _PAGE_WIDTH:
            kept.remove(each)
    return kept


def _fitness_for_a_heading(labels: Column) -> tuple[bool, bool, int]:
    """Labels that are all alike part no rows. What a reader compares should stay side by side."""
    return len(set(labels.cells)) == 1, not labels.is_subject, _width([labels])


def _width(columns: Sequence[Column]) -> int:
    return sum(max(map(cell_len, [each.name, *each.cells])) + 2 for each in columns) - 2


def _grouped(table: Table, labels: Sequence[Column]) -> Table:
    """Returns the table with its rows gathered under a heading for each value of these labels."""
    groups: dict[str, list[list[str]]] = {}
    for at, row in enumerate(table.rows):
        heading = ", ".join(f"{each.name} {each.cells[at]}" for each in labels)
        groups.setdefault(heading, []).append(row)
    return table._replace(
        rows=[row for name, rows in groups.items() for row in ([f"{name}:"], *rows)]
    )
