"""Chooses the column of a table that holds the trace, and reads it as flags or as numbers."""

import logging
from pathlib import Path

import numpy as np

from channel.arrays import Floats
from channel.errors import TraceError
from channel.traces.bare_numbers import guessed_arrivals, may_be_sequence
from channel.traces.column_names import Meaning, meaning_of
from channel.traces.contents import Arrivals, FlagColumn
from channel.traces.options import TraceOptions
from channel.traces.other_logs import refuse_capacity
from channel.traces.sequence import unwrapped, wrap_modulus
from channel.traces.table import TraceTable, are_flags, are_sequence_numbers

logger = logging.getLogger(__name__)

_MAX_NAMES_SHOWN = 12
# A column that is mostly 0 and 1 counts as flags, so that a later error can list its invalid cells.
_LEAST_FLAG_SHARE = 0.8


def read_table(name: str, table: TraceTable, options: TraceOptions) -> FlagColumn | Arrivals:
    """Reads the column that holds the trace, as flags or sequence numbers. `name` is the file's."""
    wants_numbers = options.format == "sequence"
    is_guess = options.column is None and len(table.names) > 1
    if options.column is not None:
        column = _named_column(name, table, options.column)
    else:
        column = _obvious_column(name, table, wants_numbers) if is_guess else 0
    sample = table.sample(column)
    meaning = meaning_of(table.names[column])
    if wants_numbers or (meaning is Meaning.SEQUENCE and not _holds_flags(sample)):
        arrivals = Arrivals(table.numbers(column))
        if is_guess and not wants_numbers:
            _check_has_gaps(name, _label(table, column), arrivals)
        return arrivals
    if meaning is Meaning.CAPACITY and not _holds_flags(sample):
        refuse_capacity(name, f"it has the column {_label(table, column)}")
    if meaning is not Meaning.LOST and may_be_sequence(sample):
        arrivals = guessed_arrivals(name, table.numbers(column))
        if is_guess:
            _check_has_gaps(name, _label(table, column), arrivals)
        return arrivals
    ones = table.flags(column)
    if len(table.names) > 1:
        _check_order_of_rows(name, table)
    # A 1 usually means lost. A heading such as "received" says the opposite, and so is passed on.
    arrival_name = table.names[column] if meaning is Meaning.ARRIVED else None
    return FlagColumn(ones, arrival_name)


def _named_column(name: str, table: TraceTable, wanted: str | int) -> int:
    """Returns the index of the column that `channel.column` asks for.

    A name takes precedence over a number, and an exact name over one in a different case.
    """
    text = str(wanted).strip()
    found = [at for at, each in enumerate(table.names) if each == text]
    found = found or [at for at, each in enumerate(table.names) if each.lower() == text.lower()]
    if len(found) == 1:
        return found[0]
    if isinstance(wanted, int) and 1 <= wanted <= len(table.names):
        return wanted - 1
    raise TraceError(
        f"channel.column is {wanted}, but {name} has {len(found) or 'no'} such columns. "
        f"Give a name, or a number from 1: it has {_listed(table)}."
    )


def _obvious_column(name: str, table: TraceTable, wants_numbers: bool) -> int:
    """Returns the index of the only column that can be meant, or raises a TraceError."""
    columns = range(len(table.names))
    samples = [table.sample(column) for column in columns]
    meanings = [meaning_of(each) for each in table.names]
    flags = [at for at in columns if _holds_flags(samples[at]) and not wants_numbers]
    lost = [at for at in flags if meanings[at] is Meaning.LOST]
    named_flags = lost or [at for at in flags if meanings[at] is Meaning.ARRIVED]
    sequences = [at for at in columns if meanings[at] is Meaning.SEQUENCE]
    filled = [at for at in columns if not np.isnan(samples[at]).all()]
    advice = f"column of flags or sequence numbers, name it with channel.column: {_listed(table)}."

    # A bandwidth trace may have a column for the loss rate, which is often 0 throughout.
    has_losses = any(0 < np.nanmean(samples[at]) < 1 for at in named_flags)
    if Meaning.CAPACITY in meanings and not sequences and not has_losses:
        label = _label(table, meanings.index(Meaning.CAPACITY))
        refuse_capacity(name, f"it has the column {label}", f"If it has a {advice}")
    if not flags and not any(table.names) and _is_time_and_rate(samples):
        refuse_capacity(name, "it has two columns, of times and rates", f"If one is a {advice}")

    # Beside sequence numbers, flags without a known name may be anything, such as RTP's marker.
    candidates = named_flags or sequences + flags or filled
    if len(candidates) != 1:
        raise TraceError(
            f"{name} has several columns, and none is plainly it. If one is a {advice}"
        )
    if not lost and len(filled) > 1:
        label = _label(table, candidates[0])
        logger.warning(
            "%s has several columns: taking %s (channel.column).", Path(name).name, label
        )
    return candidates[0]


def _holds_flags(sample: Floats) -> bool:
    values = sample[~np.isnan(sample)]
    return len(values) > 0 and bool(are_flags(values).mean() >= _LEAST_FLAG_SHARE)


def _is_time_and_rate(samples: list[Floats]) -> bool:
    if len(samples) != 2 or not np.isfinite(np.concatenate(samples)).all():
        return False
    return all(np.diff(samples[0]) >= 0) and not all(np.diff(samples[1]) > 0)


def _check_has_gaps(name: str, label: str, arrivals: Arrivals) -> None:
    """Refuses a guessed column of sequence numbers that has no gaps.

    A table with a row for every packet sent marks its losses in some other column.
    """
    numbers = unwrapped(arrivals.numbers, wrap_modulus(arrivals))
    if len(numbers) and np.diff(np.sort(numbers)).max(initial=0) <= 1:
        raise TraceError(
            f"The column {label} of {name} has no gaps, so it may list lost packets too. Add a "
            "column of flags for those, or delete their rows. If nothing was lost, name the "
            "column with channel.column."
        )


def _check_order_of_rows(name: str, table: TraceTable) -> None:
    """Warns if a column of sequence numbers contradicts taking the flags row by row."""
    for column, each in enumerate(table.names):
        if meaning_of(each) is not Meaning.SEQUENCE:
            continue
        if not are_sequence_numbers(sample := table.sample(column)).all():
            continue
        numbers = sample.astype(np.int64)
        jumps = np.diff(unwrapped(numbers, wrap_modulus(Arrivals(numbers)))) != 1
        for at in np.flatnonzero(jumps)[:1]:
            logger.warning(
                "The flags of %s are taken row by row, though its column %s goes from %d to %d. "
                "If that lists only what arrived, name it with channel.column.",
                Path(name).name,
                _label(table, column),
                *numbers[at : at + 2],
            )


def _label(table: TraceTable, column: int) -> str:
    return repr(table.names[column][:40]) if table.names[column] else f"number {column + 1}"


def _listed(table: TraceTable) -> str:
    count = len(table.names)
    if not any(table.names):
        return f"number 1 to {count}" if count > 1 else "only one"
    shown = ", ".join(_label(table, at) for at in range(min(count, _MAX_NAMES_SHOWN)))
    return shown + " and more" * (count > _MAX_NAMES_SHOWN)
