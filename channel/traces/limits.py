"""Holds the size limits that several readers share. The manual lists them all."""

from channel.errors import TraceError

MAX_BYTES = 1 << 30
# Flags take a byte each in memory. Rows and sequence numbers take longer, and eight bytes.
MAX_FLAGS = 1 << 26
MAX_ROWS = 16_000_000
MAX_COLUMNS = 1000
# These are for traces of capacity. The rows are those of a table, and the rate is in bit/s.
MAX_CAPACITY_BYTES = 128 << 20
MAX_CAPACITY_ROWS = 2_000_000
MAX_CAPACITY_BITRATE = 10**12
_MAX_CAPACITY_DAYS = 7


def check_count(name: str, count: int, most: int, things: str) -> None:
    """Raises a TraceError if the file `name` holds more than `most` of these `things`."""
    if count > most:
        raise TraceError(f"{name} holds over {most:,} {things}, the limit. Keep a part of it.")


def check_size(name: str, size: int, most: int, form: str) -> None:
    """Raises a TraceError if the file `name` has over `most` bytes, the limit for its `form`."""
    if size > most:
        raise TraceError(
            f"{name} holds more than {most >> 20:,} MiB, the limit for {form}. Keep a part of it."
        )


def check_duration(name: str, duration_ns: float) -> None:
    """Raises a TraceError if the trace of capacity `name` lasts too long."""
    if duration_ns > _MAX_CAPACITY_DAYS * 86_400e9:
        raise TraceError(
            f"{name} lasts over {_MAX_CAPACITY_DAYS} days, the limit. Check its unit of time, or "
            "keep a part of it."
        )
