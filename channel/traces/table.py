"""Defines a table, which DuckDB reads a column at a time, and says what its cells hold."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import duckdb
import numpy as np

from channel.arrays import Flags, Floats
from channel.errors import TraceError

SAMPLE_ROWS = 2000
# Python and DuckDB read these alike. A quantity is a number, and then perhaps its unit.
MISSING = r"(?i)|-|\*|n/?a|nan|null|none|timeout|.*timed out.?"
QUANTITY = r"([-+]?[0-9.,]*[0-9]\.?(?:[eE][-+]?[0-9]+)?) ?([A-Za-zµ%][A-Za-z/]{0,9})?"
_DECIMAL_COMMA = re.compile(
    r"[-+]?(?:[0-9.]+,(?![0-9]{3}(?![0-9]))[0-9]+|(?:0|[0-9]{4,}),[0-9]+).*"
)
_MAY_HAVE_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}(?:\.[0-9]{3})+")
_BARE = {"": 1.0}


@dataclass(frozen=True)
class Table:
    """Named columns of text. A name is empty if the file gives none."""

    file_name: str
    names: Sequence[str]
    # Its columns are c0, c1 and so on. No cell is null or has blanks at its ends.
    cells: duckdb.DuckDBPyRelation
    # Says where a row is in the file, as in "line 7".
    place: Callable[[int], str] = lambda row: f"row {row + 1}"
    has_semicolons: bool = False

    @cached_property
    def sample(self) -> list[tuple[str, ...]]:
        """The first cells of each column."""
        return list(zip(*self.cells.limit(SAMPLE_ROWS).fetchall(), strict=True))

    def units(self, column: int) -> set[str]:
        """Returns the units that follow the column's first numbers. A bare number has ""."""
        found = (re.fullmatch(QUANTITY, cell) for cell in self.sample[column])
        return {match[2] or "" for match in found if match}

    def numbers(
        self, column: int, factors: Mapping[str, float] = _BARE, is_sample: bool = False
    ) -> Floats:
        """Returns each cell's number times the factor of its unit. True is 1, and false 0.

        A missing value is NaN, and anything else that is no such number is infinite.
        """
        cell, texts = f"c{column}", self.sample[column]
        number, unit = cell, "''"
        if factors.keys() != {""}:
            number, unit = (f"regexp_extract({cell}, '^{QUANTITY}$', {part})" for part in (1, 2))
        pointed = [_MAY_HAVE_THOUSANDS.fullmatch(each) for each in texts if "." in each]
        has_thousands = self.has_semicolons and all(pointed) and any(map(str.isdigit, texts))
        if has_thousands or any(map(_DECIMAL_COMMA.fullmatch, texts)):
            # A point may then mark thousands, and is made no part of a number.
            number = f"translate({number}, ',.', '.?')"
        factor = " ".join(f"WHEN '{name}' THEN {value!r}" for name, value in factors.items())
        values = self.select(
            f"""CASE WHEN try_cast({cell} AS DOUBLE) IS NULL THEN
                    CASE WHEN regexp_full_match({cell}, '{MISSING}') THEN 'nan'::DOUBLE
                         WHEN regexp_full_match({cell}, '(?i)yes|true(_up|_down)?') THEN 1
                         WHEN regexp_full_match({cell}, '(?i)no|false') THEN 0 END END""",
            f"try_cast({number} AS DOUBLE) * CASE {unit} {factor} END",
            "'inf'::DOUBLE",
            is_sample=is_sample,
        )
        return np.asarray(values, np.float64)

    def select(self, *expressions: str, is_sample: bool = False) -> Any:
        """Returns, for each row, the first of these SQL expressions that is not null."""
        cells = self.cells.limit(SAMPLE_ROWS) if is_sample else self.cells
        return cells.project(f"coalesce({', '.join(expressions)}) AS x").fetchnumpy()["x"]

    def check(self, column: int, is_fit: Flags, fault: str) -> None:
        """Raises a TraceError for the first cell that is not fit. `fault` follows its text."""
        if not is_fit.all():
            row = int(is_fit.argmin())
            [(cell,)] = self.cells.project(f"c{column}").limit(1, row).fetchall()
            what = f"{cell[:40]!r}" if cell else "an empty cell"
            where = f"{self.file_name}, {self.place(row)}"
            raise TraceError(f"{where}: {what} in column {self.label(column)} {fault}.")

    def find(self, wanted: str | int) -> int | None:
        """Returns the column of this name or else this number from 1, if there is just one."""
        text = str(wanted).strip()
        for plain in (str, lambda name: re.split(r" ?[(\[]", name)[0].lower()):
            found = [at for at, name in enumerate(self.names) if plain(name) == plain(text)]
            if len(found) == 1:
                return found[0]
        return wanted - 1 if isinstance(wanted, int) and 1 <= wanted <= len(self.names) else None

    def label(self, column: int) -> str:
        return repr(self.names[column][:40]) if self.names[column] else str(column + 1)

    def listed(self, columns: Sequence[int] = ()) -> str:
        """Returns the labels of these columns, or else of all."""
        columns = columns or range(len(self.names))
        return ", ".join(map(self.label, columns[:20])) + " and more" * (len(columns) > 20)
