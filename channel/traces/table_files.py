"""Opens delimited text, JSON, Parquet and .npy as a table, each through its library."""

import json
import re
import statistics
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any

import duckdb
import numpy as np
import pandas as pd
from duckdb import DuckDBPyRelation

from channel.errors import TraceError
from channel.traces.compression import TraceFile
from channel.traces.limits import MAX_FLAGS, MAX_ROWS, check_count, check_size
from channel.traces.table import MISSING, QUANTITY, SAMPLE_ROWS, Table
from channel.traces.text import Text

MAX_COLUMNS = 1000
MAX_JSON_BYTES = 32 << 20
MAX_JSON_CONTAINERS = 1_000_000
# DuckDB fetches nothing, and keeps its rows in order within this much memory.
_SETTINGS: dict[str, Any] = {"autoinstall_known_extensions": False, "threads": 1}
_SETTINGS |= {"autoload_known_extensions": False, "memory_limit": "400MB", "temp_directory": ""}
# Blank lines, bare separators, rulers and a spreadsheet's totals are no rows.
_TOTAL = r'[ "]*(?i:total|sum|mean|average)s?\b.*'
_NO_ROW = re.compile(rf"^(?:[\s,;|\x1a]*|[-=+|: ]{{5,}}|{_TOTAL})(?:\n|\Z)", re.M)
_VALUE = re.compile(rf"{QUANTITY}|[0-9][0-9:/.,_ TZ+-]+([AP]M)?|(?i:true|false|yes|no)")
_DAMAGED = re.compile(rf"{MISSING}|#.*|(.* )?[\d.]+|inf.*")
_CSV = "?, header = false, all_varchar = true, quote = '\"', escape = '\"', comment = ''"
# These lists hold the rows of iperf3, and of OpenNetLab.
_KNOWN_LISTS = ("intervals", "uplink.trace_pattern")


@contextmanager
def table_of(source: TraceFile | Text) -> Iterator[Table]:
    """Gives the table in a binary file or a text, which can be read until the block ends."""
    try:
        with duckdb.connect(config=_SETTINGS) as database:
            if isinstance(source, Text) and not re.match(r"\s*(\{|\[\s*[\[{])", source.head):
                yield _delimited(database, source)
                return
            if isinstance(source, TraceFile) and source.kind == "parquet":
                # DuckDB takes a path for a pattern.
                rows = database.read_parquet(re.sub(r"([\[*?])", r"[\1]", str(source.path)))
                names = rows.columns
            else:
                frame = _json_frame(source) if isinstance(source, Text) else _npy_frame(source)
                names = [each if isinstance(each, str) else "" for each in frame.columns]
                check_count(source.name, len(names), MAX_COLUMNS, "columns")
                rows = database.from_df(frame.set_axis(map(str, range(len(names))), axis=1))
            check_count(source.name, len(rows), MAX_ROWS, "rows")
            if not len(rows):
                raise TraceError(f"{source.name} has no rows.")
            yield Table(source.name, names, _as_cells(source.name, rows, "#{0}", len(names)))
    except duckdb.OutOfMemoryException:
        raise TraceError(f"{source.name} takes over 400 MB to read, the limit.") from None
    except duckdb.Error as error:
        cause = " ".join(str(error).split("\n")[:3]).partition("Error: ")[2][:200]
        raise TraceError(f"{source.name} is cut short, damaged or no table ({cause}).") from None


def _as_cells(name: str, rows: DuckDBPyRelation, column: str, width: int) -> DuckDBPyRelation:
    """`column` is the SQL for a column, with {0} for its number from 1."""
    check_count(name, width, MAX_COLUMNS, "columns")
    cell = f"trim(coalesce({column}::VARCHAR, ''), ' \"') AS c{{1}}"
    return rows.project(", ".join(cell.format(at + 1, at) for at in range(width)))


def _delimited(database: duckdb.DuckDBPyConnection, text: Text) -> Table:
    """A single line, or a list in brackets, is one column."""
    head = _NO_ROW.sub("", text.bare_head).strip()
    is_list = head.startswith("[") or ("\n" not in head and bool(_VALUE.match(head)))
    check_count(text.name, text.count("\r\n,;" if is_list else "\r\n") - 1, MAX_ROWS, "rows")
    with (path := text.file.scratch / "table.csv").open("w", encoding="utf-8") as output:
        is_in_row, written = False, 0
        for block, _ in text.bare_blocks():
            content = _NO_ROW.sub("", block)
            if is_list:
                content = re.sub(r"(?:^|(?<=[,;\[]))\s*(?=[,;])", '""', content)
                content = re.sub(r"[\s,;\[\]]+", "\n", content)
            output.write(content if is_in_row else content.lstrip("\n"))
            is_in_row, written = not content.endswith("\n"), written + content.count("\n")
            check_count(text.name, written - 2, MAX_ROWS, "rows")
    if head.startswith("[") and not block.rstrip().endswith("]"):
        raise TraceError(f"{text.name} is cut short: its list is never closed.")
    sniffed = database.execute(f"SELECT Delimiter, SkipRows FROM sniff_csv({_CSV})", [str(path)])
    [(delimiter, skipped)] = sniffed.fetchall()
    rows = database.sql(f"FROM read_csv({_CSV.replace('?', repr(str(path)))})")
    column, width = "#{0}", len(rows.columns)
    if width == 1:
        # Blanks part the columns then, but not a name from its unit in brackets.
        line = r"regexp_replace(trim(#1), '\s+([(\[])', '\1', 'g')"
        # DuckDB also finds one column if rows differ in length, and the odd one is named below.
        is_parted = len(re.findall(r"[,;|\t].*", head)) > head.count("\n") / 2 and not is_list
        separator = r"\s*[,;|\t]\s*" if is_parted else r"\s+"
        rows = rows.project(f"string_split_regex({line}, '{separator}') AS row")
        widths = [len(row or ()) for (row,) in rows.limit(SAMPLE_ROWS).fetchall()] or [1]
        width = statistics.mode(reversed(widths[len(widths) // 2 :]))
        column = "row[{0}]" if width > 1 else "array_to_string(row, ' ')"
    cells = _as_cells(text.name, rows, column, width)
    names, start = _header(cells.limit(SAMPLE_ROWS).fetchall(), text)

    def place(row: int) -> str:
        blocks = (enumerate(block.split("\n"), first) for block, first in text.bare_blocks())
        lines = (number for each in blocks for number, line in each if not _NO_ROW.fullmatch(line))
        number = row + 1 if is_list else next(islice(lines, skipped + start + row, None), "?")
        return f"{'value' if is_list else 'line'} {number}"

    # A row of another length than the rest must not pass for a title, or shift its cells.
    odd = [-start for line in head.split("\n")[:skipped] if re.fullmatch(r'[-+0-9.,;\s"]+', line)]
    if column == "row[{0}]":
        lengths = rows.project("len(row) AS x").fetchnumpy()["x"]
        odd += np.flatnonzero(lengths[start:] != width)[:1].tolist()
        if start and lengths[start - 1] != width:
            names = _in_comment(text, width)
    if odd:
        raise TraceError(f"{text.name}, {place(odd[0])}: it has more or fewer cells than others.")
    return Table(text.name, names, cells.limit(1 << 40, start), place, delimiter == ";")


def _header(sample: list[tuple[str, ...]], text: Text) -> tuple[list[str], int]:
    """Returns the columns' names, and the row with which the values begin."""
    holds_value = np.array([[bool(_VALUE.fullmatch(cell)) for cell in row] for row in sample])
    if not sample or not (usual := holds_value[len(sample) // 2 :].mean(axis=0) >= 0.5).any():
        raise TraceError(f"{text.name} has no rows of numbers or flags.")
    # pandas numbers unnamed columns, and leaves the cell above its index empty.
    if [row[0] for row in sample[:3]] == ["", "0", "1"] and sample[0][1:2] == ("0",):
        return [""] * len(usual), 1
    # A damaged first row must be refused as a row, and not be passed over as a heading.
    above = range(holds_value[:, usual].all(axis=1).argmax())
    headings = [
        row
        for row in above
        if not holds_value[row].any() and not all(map(_DAMAGED.fullmatch, sample[row]))
    ]
    if not headings:
        return _in_comment(text, len(usual)), 0
    start = headings[-1] + 1
    names, upper = sample[start - 1], sample[start - 2]
    # A shorter line under the names has their units.
    is_under = start - 2 in headings and len(upper) > 1 and all(upper)
    if is_under and len("".join(names)) < len("".join(upper)):
        return [f"{name} ({unit})" for name, unit in zip(upper, names, strict=True)], start
    return list(names), start


def _in_comment(text: Text, width: int) -> list[str]:
    """Returns the names in a comment just above the rows, where NumPy and gnuplot put them."""
    comment = re.match(r"(?:\s*#+ *(.*)\n)*", text.head)
    names = re.split(r"\s*[,;]\s*|\s+(?![(\[])", ((comment and comment[1]) or "").strip())
    return names if len(names) == width > 1 else [""] * width


def _json_frame(text: Text) -> pd.DataFrame:
    """Reads a list of rows, an object of columns or of one such list, or an object on each line."""
    check_size(text.name, text.file.size, MAX_JSON_BYTES, "JSON other than a plain list")
    check_count(text.name, text.count("[{"), MAX_JSON_CONTAINERS, "lists or objects")
    content = "".join(block.text for block in text.blocks_of_lines())
    if re.match(r"\s*\{.*\}\s*\n\s*\{", content):
        content = "[" + re.sub(r"\}(?=\s*\n\s*\{)", "},", content) + "]"
    try:
        data = json.loads(content)
        fields = pd.json_normalize(data).iloc[0].items() if isinstance(data, dict) else [("", data)]
        lists = {name: rows for name, rows in fields if isinstance(rows, list) and rows}
        frames = []
        for name in [each for each in _KNOWN_LISTS if each in lists] or lists:
            rows = lists[name]
            rows = rows[0] if len(rows) == 1 and isinstance(rows[0], list) else rows
            if isinstance(rows[0], dict):
                frames.append(pd.json_normalize(rows))
            else:
                frames.append(pd.DataFrame(rows if isinstance(rows[0], list) else {name: rows}))
        return pd.concat(frames, axis=1).astype("string")
    except (ValueError, TypeError, LookupError, RecursionError, OverflowError) as error:
        raise TraceError(f"{text.name} is no JSON with a list of rows: {error}.") from None


def npy_array(file: TraceFile) -> np.ndarray:
    """Maps a .npy file. A mapped file cannot hold objects, so nothing is ever unpickled."""
    try:
        array = np.atleast_1d(np.squeeze(np.lib.format.open_memmap(file.path, mode="r")))
    # NumPy's parser of headers raises errors of many kinds.
    except Exception as error:
        raise TraceError(f"{file.name} is cut short, or no table of numbers: {error}") from None
    if array.ndim > 2 or any(array.dtype[name].shape for name in array.dtype.names or ()):
        raise TraceError(f"{file.name} has the shape {array.shape} of {array.dtype}: no table.")
    check_count(file.name, len(array), MAX_FLAGS if array.dtype == bool else MAX_ROWS, "rows")
    return array


def _npy_frame(file: TraceFile) -> pd.DataFrame:
    array = npy_array(file)
    return pd.DataFrame(np.array(array, array.dtype.newbyteorder("=")), copy=False)
