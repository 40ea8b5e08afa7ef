"""Counts how often each edge between two blocks of code is taken, in kernels and in Python."""

import atexit
import os
import shutil
import sys
import tempfile
import zlib
from contextlib import contextmanager

import numpy as np

_SIZE = 1 << 16
_COMPILED = (
    "codec.h263.syntax",
    "codec.h263.decoder.headers",
    "codec.h263.decoder.parser",
    "codec.h263.entropy",
    "codec.h263.decoder.damaged",
    "codec.h263.decoder.localisation",
    "channel.traces",
)
_INTERPRETED = (
    "picture_layer.py",
    "stream_file.py",
    "timing.py",
    "channel/traces/",
    "video/raw",
    "library/syntax/",
    "user_stream/",
)
# Counts of one class mean the same: 1, 2, 3 or 4, 5 to 8, and so on.
_CLASSES = np.array([count and 1 << min((count - 1).bit_length(), 7) for count in range(256)], "u1")

_counts = np.zeros(_SIZE, np.uint8)
_last_block = np.zeros(1, np.int64)


def instrument_compiler():
    """Before numba is imported. Kernels will hold this process's addresses, so none is kept."""
    assert "numba" not in sys.modules
    cache = tempfile.mkdtemp(prefix="simctl-fuzzing-")
    atexit.register(shutil.rmtree, cache, ignore_errors=True)
    os.environ.update(NUMBA_BOUNDSCHECK="1", SIMCTL_CACHE_DIR=cache)
    from llvmlite import ir
    from numba.core.lowering import Lower

    plain, byte, word = Lower.pre_block, ir.IntType(8), ir.IntType(64)

    def pre_block(self, block):
        plain(self, block)
        if self.fndesc.modname.startswith(_COMPILED):
            build, name = self.builder, f"{self.fndesc.qualname} {self.builder.block.name}"
            number = zlib.crc32(name.encode()) % _SIZE
            last = build.inttoptr(word(_last_block.ctypes.data), word.as_pointer())
            edge = build.xor(build.load(last), word(number))
            count = build.inttoptr(build.add(word(_counts.ctypes.data), edge), byte.as_pointer())
            build.store(build.add(build.load(count), byte(1)), count)
            build.store(word(number >> 1), last)

    Lower.pre_block = pre_block


def _trace_call(frame, event, _):
    if not any(name in frame.f_code.co_filename for name in _INTERPRETED):
        return None
    last = frame.f_code.co_firstlineno

    def trace_line(frame, event, _):
        nonlocal last
        _counts[(len(frame.f_code.co_filename) * 7919 + last * 251 + frame.f_lineno) % _SIZE] = 1
        last = frame.f_lineno
        return trace_line

    return trace_line


class Coverage:
    def __init__(self):
        self._seen = np.zeros(_SIZE, np.uint8)
        self.grew = False

    @property
    def edges(self):
        return np.count_nonzero(self._seen)

    @contextmanager
    def measuring(self):
        _counts[:] = _last_block[:] = 0
        sys.settrace(_trace_call)
        try:
            yield
        finally:
            sys.settrace(None)
        taken = np.flatnonzero(_counts != 0)
        classes = _CLASSES[_counts[taken]]
        self.grew = bool((classes & ~self._seen[taken]).any())
        self._seen[taken] |= classes
