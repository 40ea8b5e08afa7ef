"""Prints notices and errors to standard error, and names the exit statuses."""

import logging
import sys

EXIT_FAILED = 1
EXIT_MISTAKE = 2
EXIT_INTERRUPTED = 130


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def counted(count: int, noun: str) -> str:
    """Returns a count with its noun, in the singular or the plural.

    >>> counted(1, "point"), counted(12000, "trial")
    ('1 point', '12,000 trials')
    """
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def duration(seconds: float) -> str:
    """Returns a time roughly, in a unit that suits it.

    >>> duration(0.2), duration(43), duration(200), duration(90_000), duration(4e6)
    ('1 s', '43 s', '3.3 min', '25 h', '46 days')
    """
    if seconds < 100:
        return f"{max(round(seconds), 1)} s" if seconds else "0 s"
    hours = seconds / 3600
    value, unit = (60 * hours, "min") if seconds < 6000 else (hours, "h")
    if hours >= 72:
        value, unit = hours / 24, "days"
    return f"{float(f'{value:.2g}'):,g} {unit}"


class _Notices(logging.Handler):
    """Prints each distinct log message once."""

    def __init__(self) -> None:
        super().__init__()
        self._said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        message = record.getMessage()
        if message not in self._said:
            self._said.add(message)
            say(f"Note: {message}" if record.levelno >= logging.WARNING else message)


def show_notices() -> None:
    """Sends the log messages of simctl's packages to standard error."""
    handler = _Notices()
    for package in ("channel", "codec", "jobs", "simctl"):
        logger = logging.getLogger(package)
        logger.handlers = [handler]
        logger.setLevel(logging.INFO)
