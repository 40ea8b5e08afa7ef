"""Reads JSON: a list of values or of rows, an object of columns, or an object on each line."""

import json
import math
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from channel.errors import TraceError
from channel.traces.cells import LARGEST_NUMBER, value_of
from channel.traces.limits import MAX_COLUMNS, check_count, check_size
from channel.traces.table import ArrayTable, TraceTable
from channel.traces.text import COMMENT, Text
from channel.traces.value_list import ValueList

# A plain list is read a block at a time. Anything else is parsed whole, into many times its size.
MAX_NESTED_BYTES = 32 << 20
MAX_CONTAINERS = 1_000_000

# A log whose lines begin with a time in brackets is not JSON.
_START = re.compile(r"\s*(?:\{|\[(?![^\[\]\n]*\] *\w))")
_NESTED = re.compile(r"\s*(?:\{|\[\s*[\[{])")


def is_json(text: Text) -> bool:
    """Returns whether the text begins as JSON does."""
    return bool(_START.match(COMMENT.sub("", text.head)))


def json_table(text: Text) -> TraceTable:
    """Returns the JSON's lists as the columns of a table."""
    if not _NESTED.match(COMMENT.sub("", text.head)):
        return ValueList(text, ("",), bracketed=True)
    check_size(text.name, text.file.size, MAX_NESTED_BYTES, "JSON other than a plain list")
    check_count(text.name, text.count("[{"), MAX_CONTAINERS, "lists or objects")
    columns = _columns(text.name, _parsed(text))
    if not columns:
        raise TraceError(f"{text.name} is JSON, but holds no list of flags or sequence numbers.")
    values = list(columns.values())

    def read(column: int, rows: int | None) -> NDArray[Any]:
        key, cells = values[column]
        return np.fromiter((_number(_cell(row, key)) for row in cells[:rows]), np.float64)

    return ArrayTable(text.name, [name if isinstance(name, str) else "" for name in columns], read)


def _parsed(text: Text) -> Any:
    content = text.file.path.read_text(text.encoding, errors="replace")
    try:
        if re.match(r"\s*\{[^\n]*\}\s*\n\s*\{", text.head):
            content = "[" + re.sub(r"\}(?=\s*\n\s*\{)", "},", content) + "]"
        return json.loads(content)
    except json.JSONDecodeError as error:
        raise TraceError(
            f"{text.name}, line {error.lineno}: not valid JSON: {error.msg}."
        ) from None
    except (RecursionError, ValueError):
        raise TraceError(f"{text.name} nests too deeply, or has too long a number.") from None


def _columns(file_name: str, data: Any) -> dict[str | int, tuple[str | int | None, list[Any]]]:
    """Maps each column's name or number to its key within a row, if it has one, and its rows."""
    lists = data if isinstance(data, dict) else {"": data}
    columns: dict[str | int, tuple[str | int | None, list[Any]]] = {}
    for name, rows in lists.items():
        if not isinstance(rows, list) or not rows:
            continue
        if isinstance(rows[0], list) and len(rows) == 1:
            rows = rows[0] or [None]
        if isinstance(rows[0], dict):
            prefix = f"{name}." if columns else ""
            columns |= {prefix + key: (key, rows) for key in rows[0]}
        elif isinstance(rows[0], list):
            check_count(file_name, len(rows[0]), MAX_COLUMNS, "columns")
            columns |= {len(columns) + at: (at, rows) for at in range(len(rows[0]))}
        else:
            columns[name] = (None, rows)
        check_count(file_name, len(columns), MAX_COLUMNS, "columns")
    return columns


def _cell(row: Any, key: str | int | None) -> Any:
    if key is None:
        return row
    if isinstance(key, int):
        return row[key] if isinstance(row, list) and key < len(row) else None
    return row.get(key) if isinstance(row, dict) else None


def _number(cell: Any) -> float:
    if isinstance(cell, str):
        return value_of(cell)
    return cell if isinstance(cell, int | float) and abs(cell) <= LARGEST_NUMBER else math.nan
