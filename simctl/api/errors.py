"""The one exception that the Python interface raises for a mistake."""

from collections.abc import Iterator
from contextlib import contextmanager

import typer

from jobs.base.errors import USER_ERRORS


class Error(Exception):
    """A mistake in a sweep, an input, a plug-in or a call. The message names the cause."""


@contextmanager
def explained() -> Iterator[None]:
    """Turns each package's own errors into `Error`, so that a caller need catch only that."""
    try:
        yield
    except (*USER_ERRORS, typer.BadParameter) as error:
        # A plug-in's own traceback stays.
        raise Error(str(error)) from error.__cause__
