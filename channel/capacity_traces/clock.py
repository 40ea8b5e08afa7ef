"""Reads clock times. Only the time of day counts, so no order of day and month is guessed."""

import re

import numpy as np

from channel.arrays import Floats
from channel.traces.table import Table

DAY_NS = 86_400e9
# This finds the time of day after any date, or in digits such as 20240301100030.
_CLOCK = (
    r"^(?:(.*[ T_]|)(\d\d?)[:.](\d\d)[:.]|((?:19|20)\d\d[01]\d[0-3]\d)[ T_]?(\d\d)(\d\d))"
    r"(\d\d(?:[.,]\d+)?) ?([AP]M)? ?(?:[A-Z]{1,4}|[-+]\d\d:?(?:\d\d)?)?$"
)
# A spreadsheet drops the seconds. Without a date, 12:30 could as well be minutes and seconds.
_NO_SECONDS = r"(\d[ T]\d\d?:\d\d)( ?[AP]M|)$"
_SECONDS = """(CASE x.p WHEN '' THEN hour ELSE hour % 12 + 12 * (x.p = 'PM')::INT END) * 3600
    + try_cast(x.m || x.n AS INT) * 60 + try_cast(replace(x.s, ',', '.') AS DOUBLE)"""


def is_clock(table: Table, column: int) -> bool:
    return any(re.search(f"{_CLOCK}|{_NO_SECONDS}", cell) for cell in table.sample[column][:3])


def clock_times(table: Table, column: int) -> Floats:
    """Returns each row's nanoseconds from the first midnight."""
    cell = rf"regexp_replace(c{column}, '{_NO_SECONDS}', '\1:00\2')"
    parts = f"regexp_extract({cell}, '{_CLOCK}', ['d', 'h', 'm', 'e', 'i', 'n', 's', 'p']) AS x"
    rows = table.cells.project(parts).project("x, try_cast(x.h || x.i AS INT) AS hour")
    read = rows.project(f"coalesce({_SECONDS}, -1) AS seconds, hash(x.d || x.e) AS date")
    seconds, dates = read.fetchnumpy().values()
    table.check(column, seconds >= 0, "is no time of day")
    # Another date is a later day, and so is a clock that falls by over half of one.
    is_new_day = (dates[1:] != dates[:-1]) | (np.diff(seconds) < -43_200)
    times_ns: Floats = 1e9 * seconds + DAY_NS * np.append(0, is_new_day.cumsum())
    return times_ns
