"""Finds a table's losses: in flags, in round-trip times with gaps, or in sequence numbers."""

import logging
import re
from pathlib import Path
from typing import NoReturn

import numpy as np

from channel.arrays import Flags, Floats, Integers
from channel.errors import TraceError
from channel.traces.column_names import Meaning, meaning_of
from channel.traces.contents import Arrivals, Contents, FlagColumn, Losses
from channel.traces.options import TABLE_FORMATS, TraceOptions
from channel.traces.sequence import losses_between, unwrapped, wrap_modulus
from channel.traces.table import Table

logger = logging.getLogger(__name__)

_DELAYS = (Meaning.ROUND_TRIP, Meaning.DELAY)
_LOST_WORDS = ("down", "lost", "loss", "dropped", "timeout", "fail", "failed", "unreachable")
_ARRIVED_WORDS = ("up", "ok", "received", "arrived", "success", "reachable")
_COUNT = re.compile("sent|total|expected|packets|pkts|datagrams", re.I)
_SKIPS = (
    "The flags of %s are taken row by row, though its column %s skips or repeats. If that lists "
    "only what arrived, name it with channel.column."
)
_IF_SEQUENCE = "If they do number the packets that arrived, set channel.format to sequence."
_IF_TIMES = "Round-trip times need channel.format: round-trips"


def refuse_capacity(name: str, sign: str, advice: str = "") -> NoReturn:
    """Raises the TraceError for a trace of link capacity. `sign` says how it was recognised."""
    raise TraceError(
        f"{name} looks like a trace of capacity: {sign}. That goes under network.capacity.path, "
        f"and channel.path needs a record of which packets were lost. {advice}".strip()
    )


def read_table(table: Table, options: TraceOptions) -> Contents:
    """Reads the column that `options` name, or else the only one that can be meant."""
    meanings = [meaning_of(name) for name in table.names]
    samples = [table.numbers(column, is_sample=True) for column in range(len(meanings))]
    wants_numbers = options.format == "sequence"
    is_chosen = options.column is not None
    column = table.find(options.column) if options.column is not None else 0
    if column is None:
        raise TraceError(
            f"channel.column is {options.column}, but {table.file_name} has no one such column. "
            f"Give a name, or a number from 1: it has {table.listed()}."
        )
    if not is_chosen and len(meanings) > 1:
        column = _plain_column(table, meanings, samples, options.format)
    meaning, sample = meanings[column], samples[column]
    sequences = [at for at in range(len(meanings)) if meanings[at] is Meaning.SEQUENCE]
    sample = sample[np.isfinite(sample)]
    is_times = options.format == "round-trips" or meaning in _DELAYS
    if not (len(sample) or wants_numbers or is_times):
        return Losses(_lost_by_word(table, column), True)
    if is_times and not wants_numbers:
        return Losses(_with_missing_rows(table, _unanswered(table, column), sequences), True)
    if wants_numbers or not (_holds_flags(sample) or meaning in (Meaning.LOST, Meaning.ARRIVED)):
        if meaning is Meaning.RATE and not wants_numbers:
            refuse_capacity(table.file_name, f"it has the column {table.label(column)}")
        is_named = wants_numbers or meaning is Meaning.SEQUENCE
        if is_named or np.mean((sample > 1) & (sample == sample.round())) > 0.5:
            arrivals = Arrivals(_sequence_numbers(table, column))
            if not (is_chosen or wants_numbers or len(meanings) == 1):
                _check_has_gaps(table, column, arrivals)
            return arrivals if is_named else _guessed_arrivals(table.file_name, arrivals)
    _refuse_counts(table, column, meanings, samples)
    values = table.numbers(column)
    hint = "0 or 1, or true or false" + f". {_IF_TIMES}" * (not _holds_flags(sample))
    table.check(column, (values == 0) | (values == 1), f"is not a flag: {hint}")
    numbers = samples[sequences[0]] if sequences and sequences[0] != column else np.empty(0)
    if not np.isin(np.diff(numbers[np.isfinite(numbers)]), (1, 1 - (1 << 16))).all():
        logger.warning(_SKIPS, Path(table.file_name).name, table.label(sequences[0]))
    # A 1 usually means lost. A heading such as "received" says the opposite, and so is passed on.
    return FlagColumn(values == 1, table.names[column] if meaning is Meaning.ARRIVED else None)


def _plain_column(
    table: Table, meanings: list[Meaning | None], samples: list[Floats], form: str
) -> int:
    """Returns the only column that can be meant, or raises a TraceError that lists the choices."""

    def named(*wanted: Meaning) -> list[int]:
        return [at for at, each in enumerate(meanings) if each in wanted]

    flags = [at for at, each in enumerate(samples) if _holds_flags(each)]
    lost = [at for at in named(Meaning.LOST) if at in flags]
    marked = lost or [at for at in named(Meaning.ARRIVED) if at in flags]
    advice = f"column of losses, name it with channel.column: it has {table.listed()}."
    # A bandwidth trace may have a column for the loss rate, which is often 0 throughout.
    has_losses = any((samples[at] == 1).any() for at in marked) or named(Meaning.SEQUENCE)
    if (rates := named(Meaning.RATE)) and not has_losses:
        refuse_capacity(table.file_name, f"it has {table.listed(rates)}", f"If it has a {advice}")
    times = named(Meaning.ROUND_TRIP) or named(Meaning.DELAY)
    gaps = [at for at in times if _unanswered(table, at).any()] if not marked else []
    counts = [at for at in named(Meaning.LOST) if (samples[at] > 1).any()]
    # Beside sequence numbers, flags without a known name may be anything, such as RTP's marker.
    filled = [at for at, each in enumerate(samples) if np.isfinite(each).any()]
    candidates = marked or gaps or counts or named(Meaning.SEQUENCE) + flags or filled
    if form in TABLE_FORMATS:
        candidates = (named(Meaning.SEQUENCE) if form == "sequence" else times) or filled
    if len(candidates) != 1:
        raise TraceError(
            f"{table.file_name} has several columns, and none is plainly it. Times and rates go "
            f"under network.capacity.path. If one is a {advice}"
        )
    if not lost and len(filled) > 1:
        name, label = Path(table.file_name).name, table.label(candidates[0])
        logger.warning("%s has several columns: taking %s (channel.column).", name, label)
    return candidates[0]


def _holds_flags(sample: Floats) -> bool:
    """A column that is mostly flags counts, so that an error can then name its odd cell."""
    values = sample[np.isfinite(sample)]
    return len(values) > 0 and bool(np.isin(values, (0, 1)).mean() >= 0.8)


def _lost_by_word(table: Table, column: int) -> Flags:
    """Reads a column of words such as ok and lost."""
    lost = table.select(f"lower(c{column}) IN {_LOST_WORDS}")
    is_known = lost | table.select(f"lower(c{column}) IN {_ARRIVED_WORDS}")
    table.check(column, is_known, "is not a flag, nor a word such as ok or lost")
    return np.asarray(lost)


def _unanswered(table: Table, column: int) -> Flags:
    """Returns which probes have no time, or a mark of 0 or below."""
    times = table.numbers(column, dict.fromkeys(table.units(column) | {""}, 1.0))
    times[table.select(f"lower(c{column}) IN {_LOST_WORDS}")] = np.nan
    table.check(column, ~np.isinf(times), "is no time. A lost probe has an empty cell, or -1")
    if len(np.unique(times[times < 0])) > 1:
        # These are no marks, but delays between two clocks that differ.
        return np.isnan(times)
    # Where times are whole and as short as 1, a 0 is a time that was rounded down.
    is_rounded = (times == 1).any() and not (times % 1 > 0).any()
    return ~(times >= 0 if is_rounded else times > 0)


def _with_missing_rows(table: Table, lost: Flags, sequences: list[int]) -> Flags:
    """Adds the probes that have no row, if a column numbers them."""
    if len(sequences) != 1 or lost.all():
        return lost
    arrivals = Arrivals(_sequence_numbers(table, sequences[0]))
    is_lost = np.ones_like(losses_between(table.file_name, arrivals))
    numbers = unwrapped(arrivals.numbers, wrap_modulus(arrivals))
    is_lost[numbers[~lost] - numbers.min()] = False
    return is_lost


def _sequence_numbers(table: Table, column: int) -> Integers:
    values = table.numbers(column)
    is_fit = (values >= 0) & (values <= 2**53) & (values == np.floor(values))
    table.check(column, is_fit, "is not a sequence number: a whole one, with no separators")
    return values.astype(np.int64)


def _refuse_counts(
    table: Table, column: int, meanings: list[Meaning | None], samples: list[Floats]
) -> None:
    """Refuses a table whose rows count packets, as a lone loss in each would pass for a flag."""
    counts = [
        at
        for at, name in enumerate(table.names)
        if (meanings[at] in (Meaning.LOST, Meaning.ARRIVED) or _COUNT.search(name))
        and not re.search(r"(?i)time|byte|size|len|[_ (](at|ts|[mun]?s)\b", name)
        and np.count_nonzero(samples[at] > 1) > 1
        and np.mean(samples[at][1:] <= samples[at][:-1]) > 0.2
    ]
    if not counts:
        return
    share = ""
    if meanings[column] is Meaning.LOST and counts[-1] != column:
        lost, others = (np.nansum(table.numbers(at)) for at in (column, counts[-1]))
        total = others + lost * (meanings[counts[-1]] is Meaning.ARRIVED)
        share = f", {100 * lost / total:.2f} % ({lost:,.0f} of {total:,.0f}),"
    raise TraceError(
        f"The rows of {table.file_name} are intervals, which do not say which packets were lost: "
        f"it counts them in {table.listed(counts)}. Give the loss{share} to channel: bernoulli."
    )


def _check_has_gaps(table: Table, column: int, arrivals: Arrivals) -> None:
    """A table with a row for every packet sent marks its losses in some other column."""
    numbers = unwrapped(arrivals.numbers, wrap_modulus(arrivals))
    if np.diff(np.sort(numbers)).max(initial=0) <= 1:
        raise TraceError(
            f"The column {table.label(column)} of {table.file_name} has no gaps, so it may list "
            "lost packets too. Name the column that marks those with channel.column, or this one "
            "if nothing was lost."
        )


def _guessed_arrivals(name: str, arrivals: Arrivals) -> Arrivals:
    """Takes unnamed numbers that count up by one, with few repeated and most present."""
    modulus = wrap_modulus(arrivals)
    numbers = unwrapped(arrivals.numbers, modulus)
    distinct = 1 + np.count_nonzero(np.diff(np.sort(numbers)))
    fits = distinct >= max(0.75 * len(numbers), 0.5 * (np.ptp(numbers) + 1))
    steps = np.diff(numbers)
    has_mahimahis_name = {".up", ".down", ".mahi", ".mahimahi"} & {*Path(name).suffixes}
    if not modulus and steps.min(initial=0) >= 0 and (has_mahimahis_name or not fits):
        refuse_capacity(name, "its numbers are Mahimahi's milliseconds", _IF_SEQUENCE)
    if not fits or distinct < 5 or np.median(np.abs(steps, out=steps)) > 20:
        advice = f"{_IF_SEQUENCE} {_IF_TIMES}."
        raise TraceError(f"{name} holds numbers that are no flags, nor in sequence. {advice}")
    notice = "is taken as the numbers of the packets that arrived (channel.format: sequence)."
    return arrivals._replace(modulus=modulus, notice=notice)
