"""Retries requests to a remote store, with exponential backoff, until an outage is over."""

import logging
import re
import threading
import time
from collections.abc import Callable
from typing import TypeVar

logger = logging.getLogger(__name__)

Result = TypeVar("Result")

# How long a failing request is retried.
PATIENCE_SECONDS = 600.0
_FIRST_PAUSE_SECONDS = 0.5
_LONGEST_PAUSE_SECONDS = 8.0
_REMINDER_SECONDS = 60.0

# pyarrow raises a plain OSError for all of these, so only its message tells them apart.
_DENIED = re.compile(r"AWS Error ACCESS_DENIED|HTTP status 40[13]|Status\(PERMISSION_DENIED")
_BAD_REQUEST = re.compile(
    r"AWS Error (NO_SUCH_BUCKET|INVALID_|SIGNATURE_DOES_NOT_MATCH|MISSING_)"
    r"|HTTP status (3|4(?!08|29))|Status\((NOT_FOUND|UNAUTHENTICATED|INVALID_ARGUMENT)"
)
_SERVER_ERROR = re.compile(
    r"AWS Error (SLOW_DOWN|SERVICE_UNAVAILABLE|INTERNAL_FAILURE|THROTTLING|REQUEST_TIMEOUT)"
    r"|HTTP status (5|408|429)"
)


def is_denied(error: BaseException) -> bool:
    """Returns whether the request failed for lack of permission."""
    return isinstance(error, PermissionError) or bool(_DENIED.search(str(error)))


class RetryPolicy:
    """Retries the failed requests to one remote store. All the files of a folder share one."""

    def __init__(self, store: str) -> None:
        self._store = store
        self._has_answered = False
        self._given_up = threading.Event()

    def call(self, request: Callable[[], Result]) -> Result:
        """Returns the request's result, retrying transient errors for up to `PATIENCE_SECONDS`.

        The request must be safe to repeat, even if a failed attempt has in fact taken effect.
        """
        first_failure_time = 0.0
        pause_seconds = _FIRST_PAUSE_SECONDS
        warnings_logged = 0
        while True:
            try:
                result = request()
            except OSError as error:
                first_failure_time = first_failure_time or time.monotonic()
                waited_seconds = time.monotonic() - first_failure_time
                if not self._is_transient(error) or waited_seconds > PATIENCE_SECONDS:
                    raise
                if (
                    waited_seconds >= warnings_logged * _REMINDER_SECONDS
                    and not self._given_up.is_set()
                ):
                    warnings_logged += 1
                    self._log_failure(error, PATIENCE_SECONDS - waited_seconds)
                if self._given_up.wait(pause_seconds):
                    raise
                pause_seconds = min(2 * pause_seconds, _LONGEST_PAUSE_SECONDS)
            else:
                self._has_answered = True
                if warnings_logged:
                    waited_seconds = time.monotonic() - first_failure_time
                    logger.info("%s answers again, after %.0f s.", self._store, waited_seconds)
                return result

    def give_up(self) -> None:
        """Stops all retrying, including that of requests which are waiting in other threads."""
        self._given_up.set()

    def _is_transient(self, error: OSError) -> bool:
        """Returns whether a retry might succeed.

        If the store has never answered, its address is probably mistyped, so only explicit server
        errors are retried.
        """
        is_permanent = isinstance(error, FileNotFoundError | IsADirectoryError | NotADirectoryError)
        if is_permanent or is_denied(error) or _BAD_REQUEST.search(str(error)):
            return False
        return self._has_answered or bool(_SERVER_ERROR.search(str(error)))

    def _log_failure(self, error: OSError, seconds_left: float) -> None:
        logger.warning(
            "The store %s is failing (%s). Nothing is lost: retrying for up to %.0f s more.",
            self._store,
            str(error).rpartition("AWS Error ")[2].strip(),
            seconds_left,
        )
