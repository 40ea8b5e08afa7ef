"""Reads a trace of a link's capacity: Mahimahi's, OpenNetLab's, or a table of times and rates."""

import json
import logging
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np

from channel.capacity_traces.table import Line, TableOptions, read_table
from channel.errors import TraceError
from channel.network.capacity import Capacity
from channel.network.rules import NS_PER_MS, NS_PER_SECOND
from channel.traces.compression import unpacked
from channel.traces.limits import (
    MAX_CAPACITY_BITRATE,
    MAX_CAPACITY_BYTES,
    MAX_CAPACITY_ROWS,
    check_count,
    check_duration,
    check_size,
)
from channel.traces.text import COMMENT, Text, as_text

logger = logging.getLogger(__name__)

_MAHIMAHI_BYTES = 1504
_MAX_JSON_BYTES = 32 << 20
# `simctl check` counts a stretch without capacity as an outage if it is at least this long.
_SHORTEST_OUTAGE_NS = 200 * NS_PER_MS
_ONE_NUMBER = re.compile(r"[0-9]+")


@dataclass(frozen=True, eq=False)
class CapacityTrace:
    """A recorded capacity. `name` is its path as written in the sweep."""

    name: str
    form: str
    capacity: Capacity

    @property
    def duration_ms(self) -> float:
        return self.capacity.period_ns / NS_PER_MS

    @property
    def mean_bitrate(self) -> float:
        return float(8 * NS_PER_SECOND * self.capacity.total_bytes[-1] / self.capacity.period_ns)

    def __str__(self) -> str:
        capacity = self.capacity
        # An outage runs from the end of one rising piece of the curve to the start of the next.
        rising = np.flatnonzero(np.diff(capacity.total_bytes) > 0)
        starts = capacity.times_ns[rising]
        gaps = np.append(starts[1:], starts[0] + capacity.period_ns) - capacity.times_ns[rising + 1]
        outages = gaps[gaps >= _SHORTEST_OUTAGE_NS] / NS_PER_SECOND
        text = (
            f"{self.name}: {self.form}, {capacity.period_ns / NS_PER_SECOND:.6g} s, mean "
            f"{self.mean_bitrate / 1e6:.3g} Mbit/s, outages of 200 ms or more: {len(outages)}"
        )
        if len(outages):
            text += f" ({outages.sum():.3g} s in all, the longest {outages.max():.3g} s)"
        if len(capacity.losses):
            loss = np.average(capacity.losses, weights=np.diff(capacity.times_ns))
            text += f", {100 * loss:.3g} % loss of its own"
        return text


def read_capacity(
    path: Path,
    name: str,
    form: Literal["auto", "mahimahi", "opennetlab", "table"],
    options: TableOptions,
) -> CapacityTrace:
    """Reads the file at `path`, which may be compressed. Raises a TraceError if it cannot."""
    with unpacked(path) as file:
        check_size(file.name, file.size, MAX_CAPACITY_BYTES, "a trace of capacity")
        if not file.head.strip():
            raise TraceError(f"{path} is empty.")
        if not (text := as_text(file)):
            raise TraceError(
                f"{path} is not text, and so no trace of capacity. A capture of packets goes "
                "under channel.path."
            )
        form = _form_of(text) if form == "auto" else form
        if form != "table" and any(options):
            key = next(key for key, value in options._asdict().items() if value)
            raise TraceError(f"network.capacity.{key} is for a table, and {path} is {form}'s.")
        if form == "opennetlab":
            capacity = _read_opennetlab(text)
        elif form == "mahimahi":
            capacity = _read_mahimahi(text)
        else:
            capacity = read_table(text.name, _lines(text), options)
    if not capacity.total_bytes[-1] >= 1:
        raise TraceError(f"{path} has a capacity of zero throughout, so nothing would ever arrive.")
    trace = CapacityTrace(name, form, capacity)
    _note_outliers(trace)
    return trace


def _form_of(text: Text) -> Literal["mahimahi", "opennetlab", "table"]:
    head = COMMENT.sub("", text.head).strip()
    if head.startswith(("{", "[")):
        return "opennetlab"
    return "mahimahi" if _ONE_NUMBER.fullmatch(head.partition("\n")[0].strip()) else "table"


def _lines(text: Text) -> list[Line]:
    check_count(text.name, text.count("\r\n"), MAX_CAPACITY_ROWS, "rows")
    lines = [
        Line(number, line.strip())
        for block in text.blocks_of_lines()
        for number, line in enumerate(COMMENT.sub("", block.text).split("\n"), block.first_line)
        if line.strip(" \t,;|")
    ]
    if not lines:
        raise TraceError(f"{text.name} holds nothing but comments.")
    return lines


def _read_mahimahi(text: Text) -> Capacity:
    """Each line is a millisecond at which one packet may pass. The last is also the period."""
    parts = [np.empty(0, np.int64)]
    for block in text.blocks_of_lines():
        content = COMMENT.sub("", block.text)
        if wrong := re.search(r"[^0-9\s]|[0-9][ \t]+[0-9]|[0-9]{16}", content):
            line = block.first_line + content.count("\n", 0, wrong.start())
            raise TraceError(
                f"{text.name}, line {line}: each line of a Mahimahi trace is one whole number of "
                "milliseconds. A table needs two columns, of time and of rate."
            )
        parts.append(np.array(content.split(), np.int64))
    times_ms = np.concatenate(parts)
    if not times_ms.any():
        raise TraceError(f"{text.name} holds only zeros, so it has no length and no capacity.")
    if len(falls := np.flatnonzero(np.diff(times_ms) < 0)):
        raise TraceError(
            f"{text.name} is no Mahimahi trace, as its number {falls[0] + 2} is below the one "
            "before. Rates need a column of times beside them, and losses go under channel.path."
        )
    check_duration(text.name, float(times_ms[-1]) * NS_PER_MS)
    times_ns = times_ms * NS_PER_MS
    return Capacity.of_opportunities(times_ns, _MAHIMAHI_BYTES, int(times_ns[-1]))


def _read_opennetlab(text: Text) -> Capacity:
    """Reads `uplink.trace_pattern`, whose entries have milliseconds, kbit/s and perhaps a loss."""
    check_size(text.name, text.file.size, _MAX_JSON_BYTES, "JSON")
    try:
        data = json.loads("".join(block.text for block in text.blocks()))
        entries: list[dict[str, Any]] = data["uplink"]["trace_pattern"]
        rows = [(each["duration"], each["capacity"], each.get("loss", 0)) for each in entries]
        durations_ms, kbps, losses = np.array(rows, np.float64).T
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError, OverflowError):
        raise TraceError(
            f"{text.name} is not OpenNetLab's JSON, whose uplink.trace_pattern lists a duration "
            "and a capacity for each stretch of time."
        ) from None
    is_valid = (durations_ms >= 0) & (kbps >= 0) & (kbps <= MAX_CAPACITY_BITRATE / 1000)
    is_valid &= (losses >= 0) & (losses <= 1)
    if not is_valid.all():
        raise TraceError(
            f"{text.name}, entry {is_valid.argmin() + 1}: a duration or a capacity is out of "
            "range, or a loss is not from 0 to 1."
        )
    check_duration(text.name, durations_ms.sum() * NS_PER_MS)
    for field, key in (("rtt", "delay"), ("jitter", "jitter")):
        if any(each.get(field) for each in entries):
            logger.warning("The %s in %s is not used: network.%s sets it.", field, text.name, key)
    capacity = Capacity.of_rates((durations_ms * NS_PER_MS).round().astype(np.int64), 1000 * kbps)
    return capacity._replace(losses=losses.copy()) if losses.any() else capacity


def _note_outliers(trace: CapacityTrace) -> None:
    """Warns if a few moments set the mean, since a queue in milliseconds is sized by the mean."""
    period_ns = trace.capacity.period_ns
    seconds = min(period_ns // NS_PER_SECOND, 10_000)
    if seconds < 10:
        return
    usual = np.quantile(
        trace.capacity.bitrates(np.linspace(0, period_ns, seconds + 1).astype(int)), 0.9
    )
    if trace.mean_bitrate > 2 * usual:
        logger.warning(
            "A few moments raise the mean capacity of %s to %.3g Mbit/s, though nine tenths of it "
            "are below %.3g. A network.queue in ms is sized by the mean: give it in kB or packets.",
            trace.name,
            trace.mean_bitrate / 1e6,
            usual / 1e6,
        )
