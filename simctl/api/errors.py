from collections.abc import Iterator
from contextlib import contextmanager

import typer

from jobs.base.errors import USER_ERRORS


class Error(Exception):
    """A mistake in a sweep, an input, a plug-in or a call. The message names the cause."""


@contextmanager
def explained() -> Iterator[None]:
    """Each package has errors of its own, and a caller needs to know but one."""
    try:
        yield
    except (*USER_ERRORS, typer.BadParameter) as error:
        # A plug-in's own traceback stays.
        raise Error(str(error)) from error.__cause__
