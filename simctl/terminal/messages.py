"""Prints notices and errors to standard error, and names the exit statuses."""

import logging
import re
import sys
import textwrap
from collections import defaultdict
from collections.abc import Callable

from simctl.tables.fitting import WIDTH

EXIT_FAILED = 1
EXIT_MISTAKE = 2
EXIT_INTERRUPTED = 130

NOTE = "Note: "
# A log message that begins so is about one file or scheme, which is its first argument.
_ABOUT_ONE = ("%s ", "Scheme %s ")
_MOST_NAMED = 4


def say(message: str) -> None:
    """Prints to standard error. A terminal gets notes wrapped, while a log keeps each on a line."""
    if message.startswith(NOTE) and sys.stderr.isatty():
        message = wrapped(message, len(NOTE))
    print(message, file=sys.stderr, flush=True)


def tell(result: str) -> None:
    """Prints a sentence to standard output, wrapped if that is a terminal."""
    print(wrapped(result, 2) if sys.stdout.isatty() else result, flush=True)


def wrapped(text: str, indent: int = 0) -> str:
    """Returns the text in lines that fit, with a hanging indent. Paths stay whole."""
    return textwrap.fill(
        text, WIDTH, subsequent_indent=" " * indent, break_long_words=False, break_on_hyphens=False
    )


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
    """Prints each log message once, even if it recurs with another file or other figures."""

    def __init__(self) -> None:
        super().__init__()
        self._said: set[str] = set()
        # The subject and the text of each message about one file or scheme, by what it says of it.
        self._alike: dict[str, list[tuple[str, str]]] = defaultdict(list)

    def emit(self, record: logging.LogRecord) -> None:
        message = record.getMessage()
        if message in self._said:
            return
        self._said.add(message)
        if record.levelno < logging.WARNING:
            say(message)
            return
        if str(record.msg).startswith(_ABOUT_ONE) and isinstance(record.args, tuple):
            subject = str(record.args[0])
            alike = self._alike[re.sub(r"[-+\d.,]+", "", f"{record.msg}{record.args[1:]}")]
            alike.append((subject, message))
            if len(alike) > 1:
                return
        say(NOTE + message)

    def say_repeats(self) -> None:
        """Prints what else each notice was about."""
        for (first, message), *later in self._alike.values():
            if later:
                others = [name for name in dict(later) if name != first]
                named = ", ".join(others[:_MOST_NAMED]) + " and others" * (
                    len(others) > _MOST_NAMED
                )
                start = textwrap.shorten(message, len(first) + 35, placeholder=" ...")
                notes = counted(len(later), "more note") + f", on {named}," * bool(others)
                say(f'{NOTE}Left out: {notes} like "{start}"')


def show_notices() -> Callable[[], None]:
    """Sends the log messages of simctl's packages to standard error. Call the result at the end."""
    handler = _Notices()
    for package in ("channel", "codec", "jobs", "simctl"):
        logger = logging.getLogger(package)
        logger.handlers = [handler]
        logger.setLevel(logging.INFO)
    return handler.say_repeats
