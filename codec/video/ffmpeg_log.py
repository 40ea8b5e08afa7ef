"""Captures FFmpeg's log messages, which PyAV drops by default."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import av


@contextmanager
def captured_warnings() -> Iterator[list[Any]]:
    """Collects this thread's FFmpeg warnings and errors, each as (level, origin, text)."""
    level = av.logging.get_level()
    skips_repeated = av.logging.get_skip_repeated()
    av.logging.set_level(av.logging.WARNING)
    av.logging.set_skip_repeated(False)
    try:
        with av.logging.Capture() as messages:
            yield messages
    finally:
        av.logging.set_level(level)
        av.logging.set_skip_repeated(skips_repeated)
