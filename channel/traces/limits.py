"""Holds the size limits that several readers share."""

from channel.errors import TraceError

MAX_BYTES = 1 << 30
# Flags take a byte each in memory. Rows and sequence numbers take longer, and eight bytes.
MAX_FLAGS = 1 << 26
MAX_ROWS = 16_000_000


def check_count(name: str, count: float, most: int, things: str) -> None:
    """Raises a TraceError if the file `name` holds more than `most` of these `things`."""
    if count > most:
        raise TraceError(f"{name} holds over {most:,} {things}, the limit. Keep a part of it.")


def check_size(name: str, size: int, most: int, form: str) -> None:
    """Raises a TraceError if the file `name` has over `most` bytes, the limit for its `form`."""
    check_count(name, size / (1 << 20), most >> 20, f"MiB as {form}")
