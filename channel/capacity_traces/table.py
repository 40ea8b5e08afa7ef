"""Reads a link from a table: a rate, and perhaps a delay and a loss, for each stretch of time."""

import logging
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple, NoReturn

import numpy as np

from channel.arrays import Floats
from channel.capacity_traces.clock import DAY_NS, clock_times, is_clock
from channel.capacity_traces.units import FACTORS, rate_unit_in, share_unit_in, time_unit_in
from channel.errors import TraceError
from channel.network.capacity import Capacity
from channel.traces.column_names import Meaning, meaning_of
from channel.traces.limits import check_count
from channel.traces.table import Table

logger = logging.getLogger(__name__)

MAX_DAYS = 7
# A gap of over so many usual steps, and of over so long, is a pause between two recordings.
_PAUSE_STEPS, _PAUSE_NS = 30, 60e9
_EMPTY_CELLS = "%s has no %s in %d of its rows, where the one before holds."
_UNUSED = "%s may have a %s in column %s, which acts only if network.capacity.%s names it."
_PAUSES = (
    "%s has gaps of up to %.6g s, %d in all, which are left out as pauses between recordings. To "
    "hold the rate through them, raise network.capacity.pause."
)
_ROLES: dict[str, tuple[tuple[Meaning, ...], Callable[[str], str | None]]] = {
    "rate": ((Meaning.RATE,), rate_unit_in),
    "time": ((Meaning.TIME, Meaning.DURATION), time_unit_in),
    "delay": ((Meaning.ROUND_TRIP, Meaning.DELAY), time_unit_in),
    "loss": ((Meaning.LOST,), share_unit_in),
}


class TableOptions(NamedTuple):
    """What the user says of a table. A column has its name, its number from 1, or is `none`."""

    time_unit: str | None = None
    rate_unit: str | None = None
    delay_unit: str | None = None
    loss_unit: str | None = None
    time_column: int | str | None = None
    rate_column: int | str | None = None
    delay_column: int | str | None = None
    rtt_column: int | str | None = None
    loss_column: int | str | None = None
    # These two are in milliseconds.
    step: float | None = None
    pause: float | None = None


class LinkTable:
    """Reads one table. What the file states comes before an option, which may be for another."""

    def __init__(self, table: Table, options: TableOptions) -> None:
        self._table = table
        self._options = options
        self._name = Path(table.file_name).name
        self._free = list(range(len(table.names)))
        # The keys that have acted, and what was read from which column.
        self.keys_used: set[str] = set()
        self.readings: list[str] = []

    def capacity(self) -> Capacity:
        """Each row holds until the next, and the last for a usual step."""
        table = self._table
        if (rate := self._column("rate")) is None:
            self._ask("which column holds the rate", "rate_column", table.listed())
        bitrates = self._values("rate", rate)
        table.check(rate, (bitrates >= 0) & (bitrates <= 1e12), "is no rate from 0 to 1 Tbit/s")
        durations_ns = self._durations(len(bitrates)).round()
        check_count(table.file_name, durations_ns.sum() / DAY_NS, MAX_DAYS, "days in its unit")
        capacity = Capacity.of_rates(durations_ns.astype(np.int64), bitrates)
        advice = "network.capacity.{}_column can name another, or none"
        if (delay := self._column("delay")) is not None:
            is_named = meaning_of(table.names[delay]) is Meaning.ROUND_TRIP
            ways = 2 if is_named or "rtt_column" in self.keys_used else 1
            delays_ns = self._values("delay", delay, " as a round trip" * (ways - 1)) / ways
            table.check(delay, delays_ns <= 10e9, f"is over 10 s. {advice.format('delay')}")
            capacity = capacity._replace(delays_ns=delays_ns.round().astype(np.int64))
        if (loss := self._column("loss")) is not None:
            losses = self._values("loss", loss)
            fault = f"is no share from 0 to 1. Set loss_unit to percent; or {advice.format('loss')}"
            table.check(loss, (losses >= 0) & (losses <= 1), fault)
            capacity = capacity._replace(losses=losses) if losses.any() else capacity
        named = [at for at in self._free if table.names[at] or not any(table.names)]
        if left := [at for at in named if table.units(at)]:
            self.readings.append(f"not used: {table.listed(left)}")
        return capacity

    def _column(self, role: str) -> int | None:
        """Returns the column in this role: the one named by its key, or else the only plain one."""
        table = self._table
        key = "rtt_column" if role == "delay" and self._options.rtt_column else f"{role}_column"
        given, is_needed = getattr(self._options, key), role in ("rate", "time")
        found = [at for at in self._free if self._fits(role, at)]
        if given is not None and ((chosen := table.find(given)) in self._free or given == "none"):
            self.keys_used.add(key)
            found = [] if chosen is None else [chosen]
        elif not found and len(table.names) <= 2 and is_needed:
            # Of two columns that do not say, the first has times and the second rates.
            numeric = [at for at in self._free if table.units(at)]
            found = [at for at in numeric[-1:] if not meaning_of(table.names[at])]
            is_stated = any(table.names) or table.units(0) != {""}
            found = [] if role == "time" and self._options.step and is_stated else found
        if len(found) > 1 and is_needed:
            self._ask(f"which column holds the {role}", key, table.listed(found))
        # A delay with no name may be of one way or of both.
        is_plain = len(found) == 1 and table.names[found[0]] and self._unit(role, found[0])
        if found and not (is_needed or is_plain or key in self.keys_used):
            keys = key + " or rtt_column" * (role == "delay")
            logger.warning(_UNUSED, self._name, role, table.listed(found), keys)
            return None
        return self._free.pop(self._free.index(found[0])) if found else None

    def _fits(self, role: str, column: int) -> bool:
        meanings, unit_in = _ROLES[role]
        name, cells = self._table.names[column], self._table.sample[column]
        if role == "time" and is_clock(self._table, column):
            return True
        if not self._table.units(column) and (any(cells) or role != "rate" or not name):
            return False
        if not name:
            # Of two columns with times in their cells, that of the time is the one that counts up.
            rises = len(set(cells)) == len(cells) and not self._options.step
            return any(map(unit_in, self._table.units(column))) and (role != "time" or rises)
        if role == "loss" and not any(word in name.lower() for word in ("loss", "plr")):
            return False
        is_rate = bool(rate_unit_in(name) or any(map(rate_unit_in, self._table.units(column))))
        return role == "rate" if is_rate else meaning_of(name) in meanings

    def _unit(self, role: str, column: int) -> str | None:
        """Returns the unit of the column's numbers: as its name or cells state it, or as given."""
        unit_in = _ROLES[role][1]
        texts = (self._table.names[column], *sorted(self._table.units(column)))
        stated = next(filter(None, map(unit_in, texts)), None)
        if (given := getattr(self._options, f"{role}_unit")) and stated in (None, given):
            self.keys_used.add(f"{role}_unit")
        return stated or given or ("share" if role == "loss" else None)

    def _values(self, role: str, column: int, remark: str = "") -> Floats:
        """Returns a column in bit/s, nanoseconds or shares. An empty cell repeats the last."""
        table, unit_in, name = self._table, _ROLES[role][1], self._table.names[column]
        if not (unit := self._unit(role, column)):
            hint = f"column {table.label(column)} begins {', '.join(table.sample[column][:3])[:60]}"
            hint += ". Its B may be a bit or a byte" * ("BPS" in name or "Bps" in name)
            self._ask(f"the unit of its {role}", f"{role}_unit", hint)
        factors = {each: FACTORS[own] for each in table.units(column) if (own := unit_in(each))}
        if not factors or unit_in(name):
            factors[""] = FACTORS[unit]
        values = table.numbers(column, factors)
        table.check(column, ~np.isinf(values), f"is no {role} in {unit}, with no separators")
        self.readings.append(f"{role} from column {table.label(column)} in {unit}{remark}")
        # A probe that was lost has no delay, and logs mark that with a negative one too.
        is_there = ~np.isnan(values) & ((values >= 0) | (role != "delay"))
        table.check(column, is_there | (role != "time" and is_there.any()), f"is no {role}")
        if count := np.count_nonzero(~is_there):
            logger.warning(_EMPTY_CELLS, self._name, role, count)
        filled: Floats = values[is_there][np.maximum(is_there.cumsum() - 1, 0)]
        return filled

    def _durations(self, rows: int) -> Floats:
        table, step = self._table, self._options.step
        if (column := self._column("time")) is None:
            if not step:
                hint = f"or name one of its columns {table.listed()} with time_column"
                self._ask("the time between its rows", "step", hint)
            self.keys_used.add("step")
            self.readings.append(f"a row every {float(step):g} ms")
            return np.full(rows, step * 1e6)
        if meaning_of(table.names[column]) is Meaning.DURATION:
            durations_ns = self._values("time", column, " as durations")
            table.check(column, durations_ns >= 0, "is a negative duration")
            return durations_ns
        if is_clock(table, column):
            times_ns = clock_times(table, column)
            self.keys_used |= {"time_unit"} if self._options.time_unit == "s" else set()
            self.readings.append(f"time from column {table.label(column)} as a clock's")
        else:
            times_ns = self._values("time", column)
        table.check(column, np.diff(times_ns, prepend=-np.inf) >= 0, "is earlier than the last row")
        # Rows with the same stamp share the time until the next.
        stamps_ns, counts = np.unique(times_ns, return_counts=True)
        if not len(gaps_ns := np.diff(stamps_ns)):
            raise TraceError(f"{table.file_name} has only one time. Write network.capacity: 2M.")
        usual_ns = np.quantile(gaps_ns, 0.5, method="lower")
        longest_ns = max(_PAUSE_STEPS * usual_ns, _PAUSE_NS) if len(gaps_ns) >= 10 else np.inf
        if self._options.pause:
            self.keys_used.add("pause")
            longest_ns = self._options.pause * 1e6
        if (is_pause := gaps_ns > longest_ns).any():
            logger.warning(_PAUSES, self._name, gaps_ns.max() / 1e9, is_pause.sum())
        shares: Floats = np.append(np.where(is_pause, usual_ns, gaps_ns), usual_ns) / counts
        return shares.repeat(counts)

    def _ask(self, question: str, key: str, hint: str) -> NoReturn:
        name = self._table.file_name
        raise TraceError(f"{name}: say {question}, with network.capacity.{key} ({hint}).")
