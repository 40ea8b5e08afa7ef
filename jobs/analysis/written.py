"""Writes the values of swept keys as a user writes them in a sweep, such as `800k` or `5%`."""

import re
from collections.abc import Sequence
from pathlib import PurePosixPath
from typing import Any

# The columns of the keys that are times in ms, rates in bit/s, and shares.
_TIME = re.compile(
    r"source_duration|transport_fec_timeout|network_(delay|jitter|capacity_(start|step|pause))"
    r"|feedback_(nack_interval|history|keyframe_\w+)|playout_(buffer|scored_after|latency)"
)
_RATE = re.compile(r"\w+_bitrate|network_capacity|congestion_(start|min|max)")
_SHARE = re.compile(r"\w+_loss|encoder_intra_refresh_rate|transport_fec_(overhead|residual)")
_NUMBER = re.compile(r"\d+(\.\d+)?(e[-+]\d+)?")
# An option within a method's label, as in `gilbert(loss=0.05, burst=4)`.
_OPTION = re.compile(r"(\w+)=([^,()]+)")


def label(value: Any) -> str:
    """Returns a value as plain text, without a unit."""
    if isinstance(value, bool):
        return str(value).lower()
    return "-" if value is None else f"{value:.10g}" if isinstance(value, float) else str(value)


def written(column: str, values: Sequence[Any]) -> list[str]:
    """Returns a swept key's values with their units. Paths keep only the end that tells them apart.

    >>> written("network_capacity", [800_000, 2.5e6]), written("channel", ["gilbert(loss=0.05)"])
    (['800k', '2.5M'], ['gilbert(loss=5%)'])
    >>> written("channel_path", ["a/x.txt", "a/y.txt"]), written("channel_path", ["a/b/x", "a/c/x"])
    (['x.txt', 'y.txt'], ['b/x', 'c/x'])
    """
    labels = list(map(label, values))
    if column == "scheme":
        return labels
    for path_parts in range(1, max((text.count("/") for text in labels), default=0) + 2):
        texts = [_written(column, text, path_parts) for text in labels]
        if len(set(texts)) == len(set(labels)):
            return texts
    return labels


def _written(column: str, text: str, path_parts: int) -> str:
    if column.endswith(("_path", "source_reference")):
        return str(PurePosixPath(*PurePosixPath(text).parts[-path_parts:]))
    if not _NUMBER.fullmatch(text):
        return _OPTION.sub(
            lambda option: (
                f"{option[1]}={_written(f'{column}_{option[1]}', option[2], path_parts)}"
            ),
            text,
        )
    number = float(text)
    if _TIME.fullmatch(column):
        return f"{label(number / 1000)}s" if number and not number % 1000 else f"{text}ms"
    if _RATE.fullmatch(column) and number >= 1000:
        return f"{label(number / 1e6)}M" if number >= 1e6 else f"{label(number / 1000)}k"
    return f"{label(100 * number)}%" if _SHARE.fullmatch(column) else text
