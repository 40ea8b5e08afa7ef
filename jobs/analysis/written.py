"""Writes swept values as a user does in a sweep, such as `800k`, and names points by them."""

import re
from collections.abc import Collection, Mapping, Sequence
from pathlib import PurePosixPath
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pyarrow as pa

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
_LONGEST_SHORT_NAME = 13
_MOST_NAMED = 4
_LONGEST_NAMES = 130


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


def short_names(keys: Sequence[str], beside: Sequence[str] = ()) -> dict[str, str]:
    """Returns the last words of swept keys' columns, where those tell them from all others.

    >>> list(short_names(["transport_fec_k", "network_capacity_path", "channel_loss"]).values())
    ['fec_k', 'capacity', 'loss']
    >>> list(short_names(["channel_loss", "feedback_loss"]).values())
    ['channel_loss', 'feedback_loss']
    """
    short = list(map(_last_words, keys))
    taken = [*short, *beside]
    return {k: s if taken.count(s) == 1 else k for k, s in zip(keys, short, strict=True)}


def _last_words(key: str) -> str:
    if key.startswith("baseline_"):
        return f"baseline_{_last_words(key.removeprefix('baseline_'))}"
    section, *words = key.removesuffix("_kind").removesuffix("_path").split("_")
    while len(words) > 1 and len("_".join(words)) > _LONGEST_SHORT_NAME:
        del words[0]
    return "_".join(words) or section


def places(points: Collection[str], labels: Mapping[str, Mapping[str, Any]]) -> str:
    """Returns words for some of the points, which name them, or their schemes, if they are few.

    `labels` has the scheme and the swept values of all the points, by their ids.

    >>> labels = {f"p{n}": {"scheme": "ab"[n % 2], "channel_loss": n / 100} for n in range(9)}
    >>> places(["p5"], labels), places(["p0", "p2", "p4", "p6", "p8"], labels)
    ('at 1 of 9 points (b, loss 5%)', 'at 5 of 9 points (a)')
    """
    if len(points) == len(labels):
        return f"at all {len(points):,} points" if len(points) > 1 else "here"
    columns = {key: [each[key] for each in labels.values()] for key in next(iter(labels.values()))}
    texts = {
        key: dict(zip(labels, written(key, values), strict=True))
        for key, values in columns.items()
        if len(set(values)) > 1
    }
    short = short_names(list(texts))
    names = [
        ", ".join(
            f"{short[key]} {texts[key][point]}".removeprefix("scheme ")
            for key in texts
            if labels[point][key] is not None
        )
        for point in points
    ]
    if len(names) > _MOST_NAMED or len("".join(names)) > _LONGEST_NAMES:
        schemes = list(dict.fromkeys(labels[point]["scheme"] for point in points))
        names = schemes * (len(schemes) < min(len(set(columns["scheme"])), _MOST_NAMED + 1))
    return f"at {len(points):,} of {len(labels):,} points" + f" ({'; '.join(names)})" * any(names)


def labels_in(table: "pa.Table") -> dict[str, dict[str, Any]]:
    """Returns the `labels` of a summary or a comparison, which are the columns before `trials`."""
    rows = table.select(range(table.column_names.index("trials"))).to_pylist()
    return {row.pop("point"): row for row in rows}
