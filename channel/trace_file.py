"""Files of flags, for packets or bits: text, packed bits, and the forms of ITU-T G.191."""

import codecs
import re
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from channel.errors import TraceError

Format = Literal[
    "auto", "text", "packed-msb", "packed-lsb", "g191-compact", "g191-bytes", "g191-words"
]
Polarity = Literal["one-is-lost", "zero-is-lost"]

MOST_TRACE_BYTES = 64 << 20

# G.191's symbols: a good bit and a good frame, then a bad bit and an erased frame.
_G191_BYTES = (0x7F, 0x21, 0x81, 0x20)
_G191_WORDS = (0x007F, 0x6B21, 0x0081, 0x6B20)
_SYMBOL_FORMS = (
    ("g191-words", "<u2", _G191_WORDS),
    ("g191-words", ">u2", _G191_WORDS),
    ("g191-bytes", "u1", _G191_BYTES),
)
_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0b\x0e-\x19\x1b-\x1f\x7f]")
# A spreadsheet's #N/A or #DIV/0! stands where a flag should, and is no comment.
_COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?])[^\r\n]*")
_ZERO_DECIMALS = re.compile(r"(?<![0-9.])([01])(?:\.0+(?:[eE]\+?0+)?|[eE]\+?0+)(?![0-9.])")
_NOT_A_FLAG = re.compile(r"[^01\s,;\"\x1a]")
_EMPTY_CELL = re.compile(r'""|[01][,;] *[,;] *[01]')
_ROW_OF_TWO = re.compile(r"[01]+[\" ]*[,;\t ][\" ]*[01]+")


def read_trace(path: Path, form: Format, polarity: Polarity) -> NDArray[np.bool_]:
    """A flag for each packet or bit, true if it is lost or wrong."""
    if path.stat().st_size > MOST_TRACE_BYTES:
        raise TraceError(f"{path} is larger than {MOST_TRACE_BYTES >> 20} MiB, a trace's limit.")
    data = path.read_bytes()
    # Blanks alone would pass for G.191's erased frames.
    if not data or (form == "auto" and not data.strip()):
        raise TraceError(f"{path} holds no flags.")
    if (lost := _read_symbols(path, data, form)) is not None:
        if polarity != "one-is-lost":
            raise TraceError(f"{path} has G.191's symbols for good and bad: drop channel.polarity.")
        return lost
    text = _as_text(data) if form in ("auto", "text") else None
    if text is not None:
        ones = _read_text(path, text)
    elif form == "text":
        raise TraceError(f"{path} is not text, though channel.format says so.")
    elif form == "auto" and set(data) == {0, 1}:
        raise TraceError(
            f"{path} holds only the bytes 0 and 1: a flag a byte, or eight? Write it as text, "
            "or set channel.format to g191-compact."
        )
    else:
        packed = np.frombuffer(data, np.uint8)
        ones = np.unpackbits(packed, bitorder="big" if form == "packed-msb" else "little").view(
            np.bool_
        )
    return ones if polarity == "one-is-lost" else ~ones


def _read_symbols(path: Path, data: bytes, form: Format) -> NDArray[np.bool_] | None:
    for name, dtype, symbols in _SYMBOL_FORMS:
        if form not in ("auto", name):
            continue
        width = np.dtype(dtype).itemsize
        values = np.frombuffer(data, dtype, len(data) // width)
        known = np.isin(values, symbols)
        if len(data) % width == 0 and known.all():
            return np.isin(values, symbols[2:])
        # Nearly all symbols: read as packed bits, the file would pass with a wild loss rate.
        if len(values) >= 8 and known.mean() > 0.9:
            at = width * int(np.append(known, False).argmin())
            raise TraceError(f"{path} is in the form {name}, but damaged or cut at byte {at}.")
    if form in ("g191-bytes", "g191-words"):
        raise TraceError(f"{path} is not in the form {form}, though channel.format says so.")
    return None


def _as_text(data: bytes) -> str | None:
    """The file's text, or None if it is binary."""
    encodings = ["utf-8-sig", "cp1252"]
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encodings = ["utf-32", "utf-16"]
    elif data.startswith(codecs.BOM_UTF32_BE):
        encodings = ["utf-32"]
    elif data.count(0) * 2 == len(data):
        encodings = ["utf-16-be" if data[0] == 0 else "utf-16-le"]
    for encoding in encodings:
        try:
            text = data.decode(encoding)
        except UnicodeError:
            continue
        mostly_ascii = len(text.encode("ascii", "ignore")) >= len(text) / 2
        if mostly_ascii and not _CONTROL_CHARACTER.search(text):
            return text
    return None


def _read_text(path: Path, text: str) -> NDArray[np.bool_]:
    text = _ZERO_DECIMALS.sub(r"\1", _COMMENT.sub("", text))
    if stray := _NOT_A_FLAG.search(text):
        line = len(text[: stray.end()].splitlines())
        raise TraceError(
            f"{path}, line {line}: {stray[0]!r} is not a flag. A trace holds 0 or 1 for each "
            "packet or bit; start any other line with #."
        )
    if empty := _EMPTY_CELL.search(text):
        line = len(text[: empty.end()].splitlines())
        raise TraceError(f"{path}, line {line}: a cell is empty, where a flag should be.")
    rows = text.strip().splitlines()
    if len(rows) > 1 and all(_ROW_OF_TWO.fullmatch(row.strip('" ')) for row in rows):
        raise TraceError(
            f"{path} has several columns. A trace holds one flag for each packet or bit."
        )
    characters = np.frombuffer(text.encode("ascii", "ignore"), np.uint8)
    digits = characters[(characters == ord("0")) | (characters == ord("1"))]
    if not len(digits):
        raise TraceError(f"{path} holds no flags.")
    ones: NDArray[np.bool_] = digits == ord("1")
    return ones
