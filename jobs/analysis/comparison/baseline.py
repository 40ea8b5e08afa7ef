"""Finds the baseline of a comparison: a scheme, or one value of a swept key."""

from collections.abc import Collection
from contextlib import suppress
from typing import Any, NamedTuple

from codec.base.duration import Duration
from jobs.analysis.comparison.overview import RATE_COLUMNS, Overview
from jobs.analysis.written import label, written
from jobs.base.errors import StoreError
from jobs.base.numbers import parse_number
from jobs.sweep.choices import SURROUNDINGS
from jobs.sweep.labels import column_name

# The keys of these sections say what a design meets, and are seldom what is being chosen.


class Baseline(NamedTuple):
    """The rows whose `column` has this `value`."""

    column: str
    value: Any
    # As a sentence names it, such as `copy` or `encoder.codec h264`.
    name: str


def baseline_of(
    overview: Overview, given: str | float | None, across: str | None, best_over: Collection[str]
) -> Baseline:
    """Returns the scheme `given`, or that value of the key `across`. The default is the first.

    `given` may also be `KEY=VALUE`. A folder of one scheme is compared across its only swept key
    that is neither a condition nor a rate.
    """
    overview.scheme(None)  # This raises if the folder has no trials.
    text = None if given is None else label(given)
    dotted = {column_name(key): key for key in overview.manifest.swept_keys}
    chosen = list(map(overview.key, best_over))
    if text and not across and text not in overview.schemes and "=" in text:
        across, _, text = text.partition("=")
    if not across and len(overview.schemes) == 1:
        across = _only_key(
            overview, [dotted[k] for k in overview.varying(overview.keys) if k not in chosen]
        )
    if not across or across == "scheme":
        scheme = overview.scheme(text)
        if len(overview.schemes) == 1:
            raise StoreError(
                f"{overview.folder} has only the scheme {scheme}, and nothing to compare."
            )
        return Baseline("scheme", scheme, scheme)
    column = overview.key(across)
    key = dotted[column]
    if column in chosen:
        raise StoreError(f"--best-over keeps one value of {key}, and leaves none to compare.")
    swept = list(dict.fromkeys(row[column] for row in overview.rows if row[column] is not None))
    if not (swept and overview.varying([column])):
        raise StoreError(f"{overview.folder} has only one value of {key}, and nothing to compare.")
    value = swept[0] if text is None else swept_value(overview, key, text)
    return Baseline(column, value, f"{key} {written(column, swept)[swept.index(value)]}")


def swept_value(overview: Overview, key: str, given: str | float) -> Any:
    """Returns a swept key's value as its column holds it, given so or as a sweep writes it."""
    column, text = key if key == "scheme" else overview.key(key), label(given)
    swept = list(dict.fromkeys(row[column] for row in overview.rows if row[column] is not None))
    names = dict(zip(swept, written(column, swept), strict=True))
    for value, name in names.items():
        if text in (name, label(value)) or label(_number(text)) == label(value):
            return value
    raise StoreError(
        f"{overview.folder} has no {key} {text}. The choices are {', '.join(names.values())}."
    )


def _only_key(overview: Overview, keys: list[str]) -> str | None:
    """Returns the key that a folder of one scheme must be about, or None if no key is swept."""
    designs = [
        key
        for key in keys
        if key.partition(".")[0] not in SURROUNDINGS and column_name(key) not in RATE_COLUMNS
    ]
    if keys and len(designs) != 1:
        raise StoreError(
            f"{overview.folder} has only one scheme. Say which key's values to compare, with "
            f"--across {' or '.join(keys)}."
        )
    return designs[0] if designs else None


def _number(text: str) -> float | None:
    """Returns the number that a column holds for a value such as `0.2s`, `800k` or `5%`."""
    with suppress(ValueError):
        return float(Duration.parse(text))
    return parse_number(text)
