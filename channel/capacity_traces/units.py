"""Finds the units of time and of rate that a capacity trace's header states."""

import re
from typing import Literal

TimeUnit = Literal["s", "ms", "us", "ns"]
RateUnit = Literal["bit/s", "kbit/s", "Mbit/s", "Gbit/s", "B/s", "kB/s", "MB/s"]

NS_PER_UNIT: dict[str, int] = {"s": 10**9, "ms": 10**6, "us": 10**3, "ns": 1}
BITRATE_OF_UNIT: dict[str, int] = {
    "bit/s": 1,
    "kbit/s": 10**3,
    "Mbit/s": 10**6,
    "Gbit/s": 10**9,
    "B/s": 8,
    "kB/s": 8 * 10**3,
    "MB/s": 8 * 10**6,
}

_TIME_WORDS = {
    "s": "s|secs?|seconds?",
    "ms": "ms|msecs?|millis(?:ec(?:ond)?s?)?",
    "us": "us|µs|μs|usecs?|micros(?:ec(?:ond)?s?)?",
    "ns": "ns|nanos(?:ec(?:ond)?s?)?",
}
_PER_SECOND = r"(?:ps|(?:/|[ _]per[ _]|_)s(?:ec(?:ond)?)?)"
_RATE = re.compile(
    rf"(?<![a-z])(?P<prefix>kilo|mega|giga|[kmg]|)(?P<thing>bits?|bytes?|b){_PER_SECOND}(?![a-z])",
    re.I,
)
_LONE_PREFIX = re.compile(r"(?<![a-z])(kilo|mega|giga|milli|micro|nano|[kmgunµμ])[ _.-]+", re.I)
# A name with any of these, as in "1/100 s", may scale its unit.
_OTHER_FACTOR = re.compile(r"[0-9]|cent|deci|tenth|hundred|thousand|million|kibi|mebi|tera", re.I)
_TIME_NAME = re.compile(r"(?<![a-z])(?:time|t(?![a-z])|ts(?![a-z])|elapsed)", re.I)
_RATE_NAME = re.compile(r"capacity|bandwidth|rate|throughput|tput|speed|(?<![a-z])bw", re.I)


def _in_words(name: str) -> str:
    """Parts the words of a name in camel case, such as rateKbps, but joins a prefix to its unit."""
    return _LONE_PREFIX.sub(r"\1", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", "_", name))


def time_unit_in(name: str) -> str | None:
    """Returns the unit of time that a column's name states, if it does.

    >>> [time_unit_in(name) for name in ("time (ms)", "timeSec", "timestamp")]
    ['ms', 's', None]
    """
    words = re.findall(r"[^\W\d_]+", _in_words(name).lower())
    units = [
        unit for unit, form in _TIME_WORDS.items() if any(re.fullmatch(form, w) for w in words)
    ]
    return units[0] if len(units) == 1 and not _OTHER_FACTOR.search(name) else None


def rate_unit_in(name: str) -> str | None:
    """Returns the unit of rate that a column's name states, if it does so beyond doubt.

    A capital B is a byte, but in a name that is all capitals it may as well be a bit.

    >>> [rate_unit_in(name) for name in ("rate_kbps", "Bandwidth (MB/s)", "RATE_KBPS", "rate")]
    ['kbit/s', 'MB/s', None, None]
    """
    match = _RATE.search(_in_words(name))
    if not match or _OTHER_FACTOR.search(name) or (match["thing"] == "B" and match[0].isupper()):
        return None
    prefix = {"": "", "k": "k", "m": "M", "g": "G"}[match["prefix"][:1].lower()]
    is_bytes = match["thing"] == "B" or match["thing"].lower().startswith("byte")
    unit = f"{prefix}{'B' if is_bytes else 'bit'}/s"
    return unit if unit in BITRATE_OF_UNIT else None


def names_a_rate(name: str) -> bool:
    return bool(_RATE.search(_in_words(name)) or _RATE_NAME.search(name))


def names_a_time(name: str) -> bool:
    is_only_a_unit = any(re.fullmatch(form, name.lower()) for form in _TIME_WORDS.values())
    return is_only_a_unit or bool(_TIME_NAME.search(_in_words(name)))
