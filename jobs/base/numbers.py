"""Parses numbers as people write them, such as `64k`, `10%`, `1e-3` or `30000/1001`."""

import re
from fractions import Fraction

_NUMBER = re.compile(
    r"(?P<value>[-+]?(?:[0-9]+(?:_[0-9]+)*\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]{1,2})?)"
    r"(?:\ ?/\ ?(?P<divisor>[1-9][0-9]*) | \s?(?P<unit>%|[kKM]) | ) (?:\s?(?:bps|bit/s|b/s))?",
    re.VERBOSE,
)
_UNITS: dict[str | None, Fraction | int] = {
    None: 1,
    "%": Fraction(1, 100),
    "k": 1000,
    "K": 1000,
    "M": 1_000_000,
}
# Hexadecimal is accepted because Wireshark shows an RTP SSRC that way.
_HEXADECIMAL = re.compile("0[xX][0-9a-fA-F]{1,15}")
_MAX_TEXT_LENGTH = 60


def parse_number(text: str) -> int | float | None:
    """Returns the number, as an int if it is whole, or None if the text is not a number.

    >>> [parse_number(text) for text in ("1e-3", "1e4", "10%", "64k", "1.5M", "30/4", "0x1F")]
    [0.001, 10000, 0.1, 64000, 1500000, 7.5, 31]
    >>> parse_number("ten") is None
    True
    """
    if _HEXADECIMAL.fullmatch(text.strip()):
        return int(text, 16)
    match = _NUMBER.fullmatch(text.strip()) if len(text) <= _MAX_TEXT_LENGTH else None
    if not match:
        return None
    # The arithmetic is exact until the last step, so that 7% and 0.07 give the same float.
    number = Fraction(match["value"]) * _UNITS[match["unit"]] / int(match["divisor"] or 1)
    return int(number) if number.denominator == 1 else float(number)
