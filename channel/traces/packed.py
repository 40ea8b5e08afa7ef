"""Reads binary files of flags: packed bits, and the symbols of ITU-T G.191."""

import numpy as np

from channel.arrays import Flags
from channel.errors import TraceError
from channel.traces.compression import TraceFile
from channel.traces.limits import MAX_FLAGS, check_count, check_size

BIT_ORDERS = {"packed-msb": "big", "packed-lsb": "little", "g191-compact": "little"}
_MAX_BYTES = 64 << 20
# G.191's symbols: a good bit and a good frame, then a bad bit and an erased frame.
_BYTES, _WORDS = (0x7F, 0x21, 0x81, 0x20), (0x007F, 0x6B21, 0x0081, 0x6B20)
_FORMS = (
    ("g191-words", "<u2", _WORDS),
    ("g191-words", ">u2", _WORDS),
    ("g191-bytes", "u1", _BYTES),
)


def read_symbols(file: TraceFile, form: str) -> Flags | None:
    """Returns the losses in a file of G.191's symbols, or None if it is in another format."""
    for name, dtype, symbols in _FORMS:
        width = np.dtype(dtype).itemsize
        first = np.frombuffer(file.head, dtype, len(file.head) // width)[:64]
        if form in ("auto", name) and file.head.strip() and np.isin(first, symbols).all():
            check_size(file.name, file.size, _MAX_BYTES, "G.191")
            values = np.fromfile(file.path, dtype)
            at = width * int(np.append(np.isin(values, symbols), False).argmin())
            if at == file.size:
                return np.isin(values, symbols[2:])
            if at:
                raise TraceError(f"{file.name} is {name}, but damaged or cut at byte {at}.")
    if form in ("g191-bytes", "g191-words"):
        raise TraceError(f"{file.name} is not in the form {form}, though channel.format says so.")
    return None


def read_packed(file: TraceFile, form: str) -> Flags:
    """Returns the file's bits."""
    check_size(file.name, file.size, _MAX_BYTES, "packed bits")
    if file.path.parent == file.scratch:
        check_count(file.name, 8 * file.size, MAX_FLAGS, "compressed flags")
    is_big = BIT_ORDERS[form] == "big"
    bits = np.unpackbits(np.fromfile(file.path, np.uint8), bitorder="big" if is_big else "little")
    return bits.view(np.bool_)
