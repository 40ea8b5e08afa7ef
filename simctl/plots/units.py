"""Gives swept keys their units, for axes and titles."""

from collections.abc import Sequence
from pathlib import PurePath
from typing import Any, NamedTuple

from jobs.analysis.comparison.overview import Overview
from jobs.sweep.labels import column_name
from simctl.tables import label


class Unit(NamedTuple):
    name: str
    # A key's value times this is in that unit.
    factor: float = 1


# By the last word of a key.
_UNITS = {
    "loss": Unit("%", 100),
    "bitrate": Unit("kbit/s", 1e-3),
    "ebn0": Unit("dB"),
    "doppler": Unit("Hz"),
    "mtu": Unit("bytes"),
    "return_loss": Unit("%", 100),
    "capacity": Unit("kbit/s", 1e-3),
    **dict.fromkeys(
        ("jitter", "latency", "buffer", "scored_after", "history", "timeout"), Unit("ms")
    ),
    **dict.fromkeys(
        ("nack_interval", "keyframe_timeout", "keyframe_interval", "keyframe_gap"), Unit("ms")
    ),
    **dict.fromkeys(
        ("intra_period", "delay", "deadline", "references", "frames"), Unit("pictures")
    ),
}
_WHOLE_KEYS = {
    "network.delay": Unit("ms"),
    **dict.fromkeys(("congestion.start", "congestion.min", "congestion.max"), Unit("kbit/s", 1e-3)),
    "source.duration": Unit("s", 1e-3),
    "encoder.intra_refresh.rate": Unit("%", 100),
    "source.rate": Unit("pictures/s"),
}
_RATES = {"kbps_wire": "rate on the wire (kbit/s)", "kbps_source": "source rate (kbit/s)"}


def is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def dotted(overview: Overview, column: str) -> str:
    """Returns the swept key, such as `channel.loss`, that has this column."""
    return next((key for key in overview.manifest.swept_keys if column_name(key) == column), column)


def unit_of(overview: Overview, column: str) -> Unit:
    key = dotted(overview, column)
    return _WHOLE_KEYS.get(key) or _UNITS.get(key.rpartition(".")[2], Unit(""))


def axis_label(overview: Overview, column: str) -> str:
    unit = unit_of(overview, column).name
    key = dotted(overview, column)
    return _RATES.get(column) or (f"{key} ({unit})" if unit else key)


def short_name(overview: Overview, column: str, value: Any) -> Any:
    """Returns a swept path's file name, if that tells it from the others, and else the value."""
    if not (column.endswith("_path") and isinstance(value, str)):
        return value
    name = PurePath(value).name
    alike = {row[column] for row in overview.rows if PurePath(row.get(column) or "").name == name}
    return name if len(alike) <= 1 else value


def described(overview: Overview, columns: Sequence[str], values: Sequence[Any]) -> str:
    """Returns these columns with their values, as in `channel.loss 5 %, encoder.qp 8`."""
    parts = []
    for column, value in zip(columns, values, strict=True):
        unit = unit_of(overview, column)
        name = label(short_name(overview, column, value))
        shown = f"{label(value * unit.factor)} {unit.name}" if is_number(value) else name
        parts.append(f"{dotted(overview, column)} {shown}".rstrip())
    return ", ".join(parts)
