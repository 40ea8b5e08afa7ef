"""Reads text that holds only the digits 0 and 1, run together or apart, under any heading."""

import re

import numpy as np

from channel.arrays import Flags
from channel.errors import TraceError
from channel.traces.limits import MAX_FLAGS, check_count
from channel.traces.text import Text

_LIST = re.compile(r"((?:\s*[^\W\d_].*\n)*)(\s*[01][01\s,;\x1a]*)")
# An empty cell, or anything but a flag.
_FAULT = re.compile(r"(?:[,;]|^)[ \t]*[,;][,; \t]*[01]|([^01\s,;\x1a]+)", re.M)


def read_flag_list(text: Text) -> Flags | None:
    """Returns the flags, or None if the text has anything else, or may be a table."""
    if not (match := _LIST.fullmatch(text.bare_head)):
        return None
    heading, body = match.groups()
    widths = {len(re.findall("[01]+", line)) for line in body.split("\n")} - {0}
    # A heading above single flags may name columns, and what it says decides the polarity.
    if widths == {2} or (heading and not re.search("[01]{2}", body)):
        return None
    digits = bytearray()
    for content, first_line in text.bare_blocks():
        start = 0 if digits else len(heading)
        if fault := _FAULT.search(content, start):
            line = first_line + content.count("\n", 0, fault.end())
            what = f"{fault[1][:30]!r} is not a flag" if fault[1] else "a cell is empty"
            raise TraceError(f"{text.name}, line {line}: {what}.")
        digits += content[start:].encode().translate(None, b" \t\n\x0b\x0c,;\x1a")
        check_count(text.name, len(digits), MAX_FLAGS, "flags")
    ones: Flags = np.frombuffer(digits, np.uint8) == ord("1")
    return ones
