"""Reads a trace of a link: Mahimahi's, OpenNetLab's, iperf3's, or any other table."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from channel.capacity_traces.clock import DAY_NS
from channel.capacity_traces.table import MAX_DAYS, LinkTable, TableOptions
from channel.capacity_traces.trace import CapacityTrace
from channel.errors import TraceError
from channel.network.capacity import Capacity
from channel.network.rules import NS_PER_MS
from channel.traces.compression import unpacked
from channel.traces.limits import check_count, check_size
from channel.traces.table import Table
from channel.traces.table_files import table_of
from channel.traces.text import Text, as_text

MAX_BYTES = 128 << 20
MAX_TABLE_ROWS = 2_000_000
_MAHIMAHI_BYTES = 1504
# These columns get names that state their units.
_OPENNETLAB = {"duration": "duration (ms)", "capacity": "capacity (kbit/s)", "rtt": "rtt (ms)"}
_IPERF_COLUMN = r"^sum(_bidir_reverse)?\.(bits_per_second|lost_percent)"
_IPERF_BYTES = {"Bytes": 1, "KBytes": 1 << 10, "MBytes": 1 << 20, "GBytes": 1 << 30}
_IPERF_LINE = re.compile(
    r"^.*?\[ *(\w+)\](\S*) +(\d+\.?\d*) *- *(\d+\.?\d*) +sec .*? (\d+\.?\d* \w+/sec)(.*)", re.M
)


def read_capacity(path: Path, name: str, form: str, options: TableOptions) -> CapacityTrace:
    """Reads the file at `path`, which may be compressed. Raises a TraceError if it cannot."""
    with unpacked(path) as file:
        check_size(file.name, file.size, MAX_BYTES, "a trace of capacity")
        text = None
        if file.kind not in ("npy", "parquet"):
            text = as_text(file, "A capture of packets goes under channel.path.")
        is_iperf_text = bool(text and "{" not in text.head[:9] and _IPERF_LINE.search(text.head))
        with table_of(_iperf_intervals(text) if text and is_iperf_text else text or file) as table:
            if form == "opennetlab" or (text and '"trace_pattern"' in text.head):
                names = [_OPENNETLAB.get(each, each) for each in table.names]
                form, table = "opennetlab", replace(table, names=names)
            elif {"sum.seconds", "data.sum.seconds"} & {*table.names}:
                form, table = "iperf3", _iperf_table(table)
            elif form == "auto":
                first = table.numbers(0, is_sample=True)
                is_list = table.names == [""] and table.sample[0][0].isdigit()
                is_list &= not options.step or bool((first[1:] >= first[:-1]).all())
                form = "iperf3" if is_iperf_text else "mahimahi" if is_list else "table"
            if form == "mahimahi":
                trace = CapacityTrace(name, form, _mahimahi_capacity(table))
            else:
                check_count(file.name, len(table.cells), MAX_TABLE_ROWS, "rows")
                if form != "table":
                    # A column's number is meant for some other table of the sweep.
                    options = TableOptions._make(None if type(v) is int else v for v in options)
                link = LinkTable(table, options)
                capacity = link.capacity()
                readings, keys = ", ".join(link.readings), frozenset(link.keys_used)
                trace = CapacityTrace(name, form, capacity, readings, keys)
    if not trace.capacity.total_bytes[-1] >= 1:
        raise TraceError(f"{path} has a capacity of zero throughout, so nothing would ever arrive.")
    return trace


def _mahimahi_capacity(table: Table) -> Capacity:
    """Each line is a millisecond at which one packet may pass. The last is also the period."""
    times_ms = table.numbers(0)
    is_fit = np.isfinite(times_ms) & (times_ms == times_ms.round()) & (len(table.names) == 1)
    table.check(0, is_fit, "is not a line of Mahimahi's, with one whole number of milliseconds")
    advice = "A list of rates needs network.capacity.step, and losses go under channel.path"
    table.check(0, np.diff(times_ms, prepend=0) >= 0, f"falls, unlike Mahimahi's times. {advice}")
    check_count(table.file_name, times_ms[-1] * NS_PER_MS / DAY_NS, MAX_DAYS, "days")
    if not times_ms[-1]:
        raise TraceError(f"{table.file_name} holds only zeros, so it has no length.")
    times_ns = times_ms.astype(np.int64) * NS_PER_MS
    return Capacity.of_opportunities(times_ns, _MAHIMAHI_BYTES, int(times_ns[-1]))


def _iperf_table(table: Table) -> Table:
    """Returns the intervals of iperf3's JSON. Only their lengths, rates and losses keep a name."""
    names, cells = [name.removeprefix("data.") for name in table.names], table.cells
    for name, wanted in (("event", "interval"), ("sum.omitted", "false")):
        if name in names:
            cells = cells.filter(f"lower(c{names.index(name)}) = '{wanted}'")
    kept = {name: name for name in names if re.search(_IPERF_COLUMN, name)}
    kept["sum.seconds"] = "duration (s)"
    if not len(cells):
        raise TraceError(f"{table.file_name} is iperf3's, but has no interval that it counted.")
    return replace(table, names=[kept.get(name, "") for name in names], cells=cells)


def _iperf_intervals(text: Text) -> Text:
    """Returns iperf's log as a table of its intervals: of all streams together, without totals."""
    lines = [each for block in text.blocks_of_lines() for each in _IPERF_LINE.findall(block.text)]
    lines = [each for each in lines if each[0] == "SUM"] or lines
    if len({each[:2] for each in lines}) > 1:
        raise TraceError(f"{text.name} has several of iperf's streams. Keep the lines of one.")
    rows, last = ["duration (s),rate"], 0.0
    for _, _, start, end, rate, rest in lines:
        number, unit = rate.removesuffix("/sec").split()
        rate = f"{float(number) * _IPERF_BYTES[unit]} B/s" if unit in _IPERF_BYTES else rate
        if float(start) >= last and "omitted" not in rest:
            rows.append(f"{float(end) - float(start)},{rate}")
            last = float(end)
        elif not re.search("omitted|sender|receiver", rest) and float(end) < last:
            raise TraceError(f"{text.name} holds several runs of iperf. Give each a file.")
    (path := text.file.scratch / "intervals.csv").write_text(content := "\n".join(rows), "utf-8")
    return text._replace(file=text.file._replace(path=path), encoding="utf-8", head=content)
