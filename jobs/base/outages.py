"""Sits out an outage of a remote store, by trying each request again."""

import logging
import re
import threading
import time
from collections.abc import Callable
from typing import TypeVar

logger = logging.getLogger(__name__)

Result = TypeVar("Result")

PATIENCE_SECONDS = 600.0
_FIRST_PAUSE_SECONDS, _LONGEST_PAUSE_SECONDS = 0.5, 8.0
_REMINDER_SECONDS = 60.0

# pyarrow raises a plain OSError for all of these, so only its message tells them apart.
_DENIED = re.compile(r"AWS Error ACCESS_DENIED|HTTP status 40[13]|Status\(PERMISSION_DENIED")
_WRONG_REQUEST = re.compile(
    r"AWS Error (NO_SUCH_BUCKET|INVALID_|SIGNATURE_DOES_NOT_MATCH|MISSING_)"
    r"|HTTP status (3|4(?!08|29))|Status\((NOT_FOUND|UNAUTHENTICATED|INVALID_ARGUMENT)"
)
_SERVER_TROUBLE = re.compile(
    r"AWS Error (SLOW_DOWN|SERVICE_UNAVAILABLE|INTERNAL_FAILURE|THROTTLING|REQUEST_TIMEOUT)"
    r"|HTTP status (5|408|429)"
)


def is_denied(error: BaseException) -> bool:
    """Whether the request failed for want of a right."""
    return isinstance(error, PermissionError) or bool(_DENIED.search(str(error)))


class Patience:
    """One is shared by all the files of a folder."""

    def __init__(self, store: str) -> None:
        self._store = store
        self._has_answered = False
        self._given_up = threading.Event()

    def call(self, request: Callable[[], Result]) -> Result:
        """The request must be safe to repeat, even if it has in fact taken effect."""
        start, pause, reminders = 0.0, _FIRST_PAUSE_SECONDS, 0
        while True:
            try:
                result = request()
            except OSError as error:
                start = start or time.monotonic()
                waited = time.monotonic() - start
                if not self._may_pass(error) or waited > PATIENCE_SECONDS:
                    raise
                if waited >= reminders * _REMINDER_SECONDS and not self._given_up.is_set():
                    reminders += 1
                    self._say_why(error, PATIENCE_SECONDS - waited)
                if self._given_up.wait(pause):
                    raise
                pause = min(2 * pause, _LONGEST_PAUSE_SECONDS)
            else:
                self._has_answered = True
                if reminders:
                    waited = time.monotonic() - start
                    logger.info("%s answers again, after %.0f s.", self._store, waited)
                return result

    def give_up(self) -> None:
        """From now on a request fails at its first error, in whichever thread it waits."""
        self._given_up.set()

    def _may_pass(self, error: OSError) -> bool:
        """A store that has never answered at all more likely has a mistyped address."""
        lasting = isinstance(error, FileNotFoundError | IsADirectoryError | NotADirectoryError)
        if lasting or is_denied(error) or _WRONG_REQUEST.search(str(error)):
            return False
        return self._has_answered or bool(_SERVER_TROUBLE.search(str(error)))

    def _say_why(self, error: OSError, seconds_left: float) -> None:
        logger.warning(
            "%s is failing (%s). Nothing is lost: retrying for up to %.0f s more.",
            self._store,
            str(error).rpartition("AWS Error ")[2].strip(),
            seconds_left,
        )
