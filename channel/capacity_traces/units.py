"""Finds the unit of time or of rate in a column's name, or after a number."""

import re
from typing import Literal

TimeUnit = Literal["s", "ms", "us", "ns"]
RateUnit = Literal["bit/s", "kbit/s", "Mbit/s", "Gbit/s", "B/s", "kB/s", "MB/s"]

# Times are counted in nanoseconds, and rates in bits a second.
FACTORS = {"s": 1e9, "ms": 1e6, "us": 1e3, "ns": 1.0, "B/s": 8.0, "kB/s": 8e3, "MB/s": 8e6}
FACTORS |= {
    "bit/s": 1.0,
    "kbit/s": 1e3,
    "Mbit/s": 1e6,
    "Gbit/s": 1e9,
    "percent": 0.01,
    "share": 1.0,
}

_TIMES = {"s": "s|secs?|seconds?", "ms": "ms|msecs?|millis(?:ec(?:ond)?s?)?"}
_TIMES |= {"us": "[uµμ]s|usecs?|micros(?:ec(?:ond)?s?)?", "ns": "ns|nanos(?:ec(?:ond)?s?)?"}
_RATE = re.compile(
    r"(?<![a-z])(kilo|mega|giga|[kmg]|)(bits?|bytes?|b)"
    r"(?:ps|(?:/|[ _]per[ _]|_)s(?:ec(?:ond)?)?)(?![a-z])",
    re.I,
)
_LONE_PREFIX = re.compile(r"(?<![a-z])(kilo|mega|giga|milli|micro|nano|[kmgunµμ])[ _.-]+", re.I)
# A name with any of these, as in "1/100 s", may scale its unit.
_FACTOR = re.compile(r"10+\b|1e|cent|deci|tenth|hundred|thousand|million|kibi|mebi|tera", re.I)


def _in_words(name: str) -> str:
    """Parts the words of a name in camel case, such as rateKbps, but joins a prefix to its unit."""
    return _LONE_PREFIX.sub(r"\1", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", "_", name))


def time_unit_in(name: str) -> str | None:
    """Returns the unit of time that a text states, if it does."""
    words = re.findall(r"[^\W\d_]+", _in_words(name).lower())
    units = [unit for unit, form in _TIMES.items() if any(re.fullmatch(form, w) for w in words)]
    return units[0] if len(units) == 1 and not _FACTOR.search(name) else None


def rate_unit_in(name: str) -> str | None:
    """Returns the unit of rate that a text states. Where B must be a capital, it may be a bit."""
    match = _RATE.search(_in_words(name))
    is_unsure = match and match[2] == "B" and (match[0].isupper() or re.search("[a-z]{2}Bps", name))
    if not match or _FACTOR.search(name) or is_unsure:
        return None
    prefix = {"": "", "k": "k", "m": "M", "g": "G"}[match[1][:1].lower()]
    is_bytes = match[2] == "B" or match[2].lower().startswith("byte")
    return unit if (unit := f"{prefix}{'B' if is_bytes else 'bit'}/s") in FACTORS else None


def share_unit_in(name: str) -> str | None:
    """Returns "percent" if a text says that a share is in it."""
    return "percent" if re.search("%|percent|pct", name, re.I) else None
