"""Numbers as people write them."""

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
# As Wireshark shows an SSRC.
_HEXADECIMAL = re.compile("0[xX][0-9a-fA-F]{1,15}")
_LONGEST = 60


def parse_number(text: str) -> int | float | None:
    """The number, as an int if it is whole; None if the text is no number.

    >>> [parse_number(text) for text in ("1e-3", "1e4", "10%", "64k", "1.5M", "30/4", "0x1F")]
    [0.001, 10000, 0.1, 64000, 1500000, 7.5, 31]
    >>> parse_number("ten") is None
    True
    """
    if _HEXADECIMAL.fullmatch(text.strip()):
        return int(text, 16)
    found = _NUMBER.fullmatch(text.strip()) if len(text) <= _LONGEST else None
    if not found:
        return None
    # Exact until the last step, so that 7% and 0.07 are the same float.
    number = Fraction(found["value"]) * _UNITS[found["unit"]] / int(found["divisor"] or 1)
    return int(number) if number.denominator == 1 else float(number)
