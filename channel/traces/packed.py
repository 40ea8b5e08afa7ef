"""Reads binary files of flags: packed bits, and the symbols of ITU-T G.191."""

import logging
from pathlib import Path

import numpy as np

from channel.arrays import Flags
from channel.errors import TraceError
from channel.traces.compression import TraceFile
from channel.traces.limits import MAX_FLAGS, check_count, check_size
from channel.traces.options import Format

logger = logging.getLogger(__name__)

PACKED_FORMATS = ("packed-msb", "packed-lsb", "g191-compact")
MAX_BINARY_BYTES = 64 << 20

# G.191's symbols: a good bit and a good frame, then a bad bit and an erased frame.
_G191_BYTES = (0x7F, 0x21, 0x81, 0x20)
_G191_WORDS = (0x007F, 0x6B21, 0x0081, 0x6B20)
_SYMBOL_FORMS = (
    ("g191-words", "<u2", _G191_WORDS),
    ("g191-words", ">u2", _G191_WORDS),
    ("g191-bytes", "u1", _G191_BYTES),
)
# The bytes of 0 and 1, as integers and as floats of four and of eight bytes.
_BARE_ARRAYS = ({0, 1}, {0, 0x80, 0x3F}, {0, 0xF0, 0x3F})


def read_symbols(file: TraceFile, form: Format) -> Flags | None:
    """Returns the losses in a file of G.191's symbols, or None if it is in another format."""
    for name, dtype, symbols in _SYMBOL_FORMS:
        width = np.dtype(dtype).itemsize
        known = np.isin(np.frombuffer(file.head, dtype, len(file.head) // width), symbols)
        is_whole = known.all() and file.size % width == 0
        # A file of nearly all symbols would pass as packed bits, with a wild loss rate.
        if form in ("auto", name) and (is_whole or (len(known) >= 8 and known.mean() > 0.9)):
            values = np.frombuffer(_content(file), dtype, file.size // width)
            known = np.isin(values, symbols)
            if not known.all() or file.size % width:
                at = width * int(np.append(known, False).argmin())
                raise TraceError(
                    f"{file.name} is in the form {name}, but damaged or cut at byte {at}."
                )
            return np.isin(values, symbols[2:])
    if form in ("g191-bytes", "g191-words"):
        raise TraceError(f"{file.name} is not in the form {form}, though channel.format says so.")
    return None


def read_packed(file: TraceFile, form: Format) -> Flags:
    """Returns the file's bits. With the format `auto` that is a guess, and a warning says so."""
    if file.was_compressed:
        check_count(file.name, 8 * file.size, MAX_FLAGS, "flags")
    data = _content(file)
    if form == "auto":
        if set(file.head) in _BARE_ARRAYS and set(data) in _BARE_ARRAYS:
            raise TraceError(
                f"{file.name} looks like a bare array of 0 and 1: a flag a byte or word, or eight "
                "a byte? Write it as text or .npy, or set channel.format to g191-compact."
            )
        logger.warning(
            "%s is binary and of no known kind: taking it as packed bits, least significant "
            "first. If that is right, set channel.format to packed-lsb.",
            Path(file.name).name,
        )
    packed = np.frombuffer(data, np.uint8)
    return np.unpackbits(packed, bitorder="big" if form == "packed-msb" else "little").view(bool)


def _content(file: TraceFile) -> bytes:
    check_size(file.name, file.size, MAX_BINARY_BYTES, "packed bits and G.191")
    return file.path.read_bytes()
