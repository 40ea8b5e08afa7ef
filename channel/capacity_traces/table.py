"""Reads a capacity trace that is a table of times and rates, with or without a header."""

import csv
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from channel.arrays import Floats
from channel.capacity_traces.units import (
    BITRATE_OF_UNIT,
    NS_PER_UNIT,
    names_a_rate,
    names_a_time,
    rate_unit_in,
    time_unit_in,
)
from channel.errors import TraceError
from channel.network.capacity import Capacity
from channel.traces.limits import MAX_CAPACITY_BITRATE, check_duration

_NUMBER = re.compile(r"[-+]?[0-9.,]*[0-9](?:[eE][-+]?[0-9]+)?")
_MAX_TITLE_LINES = 20
_POINT_OF_THOUSANDS = re.compile(r"[0-9]\.[0-9]{3}(?![0-9])")
_KEY = "network.capacity"


class Line(NamedTuple):
    """A line of the file that is not blank, without its comment. Its number counts from 1."""

    number: int
    text: str


class TableOptions(NamedTuple):
    """What the user says of a table. A column is given by its name, or by its number from 1."""

    time_unit: str | None = None
    rate_unit: str | None = None
    time_column: int | str | None = None
    rate_column: int | str | None = None


def read_table(name: str, lines: Sequence[Line], options: TableOptions) -> Capacity:
    """Returns the capacity. Each rate holds until the next row, and the last for a usual step."""
    split = _splitter(lines[-1].text)
    # The header is the last line before the numbers. Any before it are a title.
    is_row = [_is_row(split(line.text)) for line in lines[:_MAX_TITLE_LINES]]
    first_row = is_row.index(True) if any(is_row) else 1
    rows = lines[first_row:]
    if len(rows) < 2:
        raise TraceError(f"{name} has fewer than two rows. For one rate, write {_KEY}: 2M.")
    width = len(split(rows[0].text))
    header = split(lines[first_row - 1].text) if first_row else [""] * width
    if first_row and len(header) != width:
        # Spaces may part the columns, and a unit from its name too.
        header = re.findall(r"\S+(?: +[(\[][^)\]]*[)\]])?", lines[first_row - 1].text)
    if width < 2 or len(header) != width:
        raise TraceError(
            f"{name}, line {rows[0].number}: a table of capacity needs a column of time and one of "
            "rate, and a header must name every column."
        )
    time_column = _column(name, header, "time", options.time_column, names_a_time)
    rate_column = _column(name, header, "rate", options.rate_column, names_a_rate)
    if time_column == rate_column:
        raise TraceError(f"{name}: set {_KEY}.time_column and rate_column to different columns.")
    times, rates = _numbers(name, rows, split, width, (time_column, rate_column))
    time_unit = _unit(name, "time", options.time_unit, time_unit_in(header[time_column]))
    rate_unit = _unit(name, "rate", options.rate_unit, rate_unit_in(header[rate_column]))
    if not (time_unit and rate_unit):
        raise _asking_for_units(name, times, rates, time_unit, rate_unit)
    bitrates = rates * BITRATE_OF_UNIT[rate_unit]
    check_duration(name, float(times[-1] - times[0]) * NS_PER_UNIT[time_unit])
    steps_ns = np.diff((times - times[0]) * NS_PER_UNIT[time_unit])
    for is_wrong, fault in (
        (np.append(False, steps_ns < 0), "the time goes backwards"),
        (bitrates < 0, "the rate is negative"),
        (bitrates > MAX_CAPACITY_BITRATE, f"the rate is too high to be in {rate_unit}"),
    ):
        if is_wrong.any():
            raise TraceError(f"{name}, line {rows[int(is_wrong.argmax())].number}: {fault}.")
    durations_ns = np.append(steps_ns, np.median(steps_ns)).round().astype(np.int64)
    return Capacity.of_rates(durations_ns, bitrates)


def _is_row(cells: Sequence[str]) -> bool:
    """Returns whether a line has a cell that is a number, and no word that would name a column."""
    names = [cell for cell in cells if names_a_time(cell) or names_a_rate(cell)]
    return any(map(_NUMBER.fullmatch, cells)) and not names


def _splitter(sample: str) -> Callable[[str], list[str]]:
    """Returns the function that splits lines like this one into their cells."""
    delimiter = next((each for each in ";\t,|" if each in sample), None)

    def split(text: str) -> list[str]:
        if not delimiter:
            return text.split()
        try:
            cells = next(csv.reader([text], delimiter=delimiter)) if '"' in text else None
        except csv.Error:
            cells = None
        return [cell.strip() for cell in cells or text.split(delimiter)]

    return split


def _column(
    name: str,
    header: Sequence[str],
    role: str,
    given: int | str | None,
    fits: Callable[[str], bool],
) -> int:
    """Returns the index of the column of time, or of rate."""
    if isinstance(given, int) and 1 <= given <= len(header):
        return given - 1
    found = [at for at, each in enumerate(header) if (each == given if given else fits(each))]
    if len(found) == 1:
        return found[0]
    if given is None and not any(header) and len(header) == 2:
        return ("time", "rate").index(role)
    choices = ", ".join(header[:20]) if any(header) else f"1 to {len(header)}"
    raise TraceError(
        f"{name}: say which column holds the {role}, with {_KEY}.{role}_column. "
        f"The columns are {choices}."
    )


def _numbers(
    name: str,
    rows: Sequence[Line],
    split: Callable[[str], list[str]],
    width: int,
    columns: tuple[int, int],
) -> Floats:
    """Returns the numbers in these columns, indexed [column, row]."""
    # Between semicolons a comma is a decimal mark. Anywhere else it might mark thousands.
    has_decimal_commas = ";" in rows[-1].text and any("," in row.text for row in rows)
    values = []
    for number, text in rows:
        try:
            cells = split(text)
            if len(cells) != width:
                raise ValueError
            pair = [cells[at] for at in columns]
            if has_decimal_commas and any(_POINT_OF_THOUSANDS.search(cell) for cell in pair):
                raise ValueError
            values += [
                float(cell.replace(",", ".") if has_decimal_commas else cell) for cell in pair
            ]
            if not abs(values[-1]) + abs(values[-2]) < 1e30:
                raise ValueError
        except ValueError:
            raise TraceError(
                f"{name}, line {number}: {text[:60]!r} is not a row of {width} cells, with numbers "
                "for the time and the rate."
            ) from None
    return np.array(values).reshape(-1, 2).T


def _unit(name: str, role: str, given: str | None, stated: str | None) -> str | None:
    if given and stated and given != stated:
        raise TraceError(f"{_KEY}.{role}_unit is {given}, but the header of {name} says {stated}.")
    return given or stated


def _asking_for_units(
    name: str, times: Floats, rates: Floats, time_unit: str | None, rate_unit: str | None
) -> TraceError:
    """Returns the error that asks for the units that are not known, with figures to judge by."""
    questions = []
    if not time_unit:
        span = times[-1] - times[0]
        questions.append(f"{_KEY}.time_unit ({', '.join(NS_PER_UNIT)}; its times span {span:.6g})")
    if not rate_unit:
        units = ", ".join(BITRATE_OF_UNIT)
        questions.append(f"{_KEY}.rate_unit ({units}; its median rate is {np.median(rates):.6g})")
    return TraceError(f"{name} does not state its units. Set {' and '.join(questions)}.")
