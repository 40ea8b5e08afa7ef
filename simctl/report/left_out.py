"""Collects the schemes whose replays a report has to leave out, and says why."""

from collections.abc import Iterator
from contextlib import contextmanager

from jobs.base.errors import USER_ERRORS


class LeftOut:
    """The schemes that could not be replayed, by their cause."""

    def __init__(self) -> None:
        self._schemes: dict[str, list[str]] = {}

    @contextmanager
    def replaying(self, scheme: str) -> Iterator[None]:
        """Notes the scheme, and goes on, if the block cannot replay it."""
        try:
            yield
        except (*USER_ERRORS, OSError) as error:
            self._schemes.setdefault(str(error), []).append(scheme)

    def warnings(self, missing: str) -> list[str]:
        """Returns a sentence for each cause. `missing` is what the report lacks."""
        return [
            f"The report has no {missing} of {', '.join(schemes)}. {cause}"
            for cause, schemes in self._schemes.items()
        ]
