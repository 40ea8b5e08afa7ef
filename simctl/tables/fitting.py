"""Fits a table to the width of a terminal, without cutting any cell.

A table that is too wide gets short headings, and states once what is the same in every row. If its
main figures still lack room, its widest labels become headings of groups of rows. Then as many
other columns are kept as fit, the most needed first.
"""

from collections.abc import Sequence

from rich.cells import cell_len

from simctl.tables.columns import Column, Need, Table, is_constant, printable, table_of

WIDTH = 100
_LONGEST_HEADING = 13
# Labels give way to this many of the columns that are highly needed.
_MAIN_FIGURES = 3


def fitted(columns: Sequence[Column], width: int = WIDTH) -> Table:
    """Returns the table of these columns, or of as many as there is room for."""
    columns = [each._replace(cells=list(map(printable, each.cells))) for each in columns]
    if _width(columns) <= width:
        return table_of(columns)
    short = short_names([each.name for each in columns if each.need is Need.LABEL], columns)
    columns = [each._replace(name=short.get(each.name, each.name)) for each in columns]
    stated = list(filter(is_constant, columns))
    varying = [each for each in columns if each not in stated]
    labels = [each for each in varying if each.need is Need.LABEL]
    kept = [each for each in varying if each.need is Need.ALWAYS]
    spare = sorted((each for each in varying if each.need > Need.ALWAYS), key=lambda c: c.need)
    main = [each for each in spare if each.need is Need.HIGH][:_MAIN_FIGURES]
    headings: list[Column] = []
    while labels and _width([*labels, *kept, *main]) > width:
        # The schemes are what a reader compares, so they stay side by side while they can.
        headings.append(max(labels, key=lambda each: (each.name != "scheme", _width([each]))))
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


def short_names(keys: Sequence[str], beside: Sequence[Column] = ()) -> dict[str, str]:
    """Returns the last words of swept keys' columns, where those tell them from all others.

    >>> list(short_names(["transport_fec_k", "network_capacity_path", "channel_loss"]).values())
    ['fec_k', 'capacity', 'loss']
    >>> list(short_names(["channel_loss", "feedback_loss"]).values())
    ['channel_loss', 'feedback_loss']
    """
    short = list(map(_last_words, keys))
    taken = [*short, *(each.name for each in beside if each.name not in keys)]
    return {k: s if taken.count(s) == 1 else k for k, s in zip(keys, short, strict=True)}


def _last_words(key: str) -> str:
    if key.startswith("baseline_"):
        return f"baseline_{_last_words(key.removeprefix('baseline_'))}"
    section, *words = key.removesuffix("_kind").removesuffix("_path").split("_")
    while len(words) > 1 and len("_".join(words)) > _LONGEST_HEADING:
        del words[0]
    return "_".join(words) or section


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
