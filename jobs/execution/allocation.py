"""Runs the procedures that decide which trials to run, side by side.

A procedure is a generator. It yields what it wants of some points, and is resumed once all of that
has been run, found stored, or given up. It may then look at the results, and ask for more.
"""

from collections.abc import Generator, Iterable, Mapping

from jobs.execution.backlog import Wanted
from jobs.store.coverage import Coverage, merged, missing_trials

Stages = Generator[Mapping[str, Wanted], None, None]


class Allocation:
    """Tells the scheduler what each point is to run. No two procedures may share a point.

    `stored` gives the trials that the result folder already holds. They are never handed out.
    """

    def __init__(self, procedures: Iterable[Stages], stored: Coverage) -> None:
        self._procedures = procedures
        self._stored = dict(stored)
        # For each point that has work, its procedure and all the points that this waits for.
        self._waiting: dict[str, tuple[Stages, set[str]]] = {}

    def first(self) -> dict[str, Wanted]:
        """Returns the first trials of all procedures, by point id."""
        stages = map(self._next_stage, self._procedures)
        return {point: wanted for stage in stages for point, wanted in stage.items()}

    def after(self, point: str) -> dict[str, Wanted]:
        """Returns the trials that are wanted now that all of this point's have ended."""
        procedure, unfinished = self._waiting.pop(point)
        unfinished.remove(point)
        return {} if unfinished else self._next_stage(procedure)

    def _next_stage(self, procedure: Stages) -> dict[str, Wanted]:
        for stage in procedure:
            missing = {point: self._missing(point, wanted) for point, wanted in stage.items()}
            if missing := {point: wanted for point, wanted in missing.items() if wanted.trials}:
                self._waiting |= dict.fromkeys(missing, (procedure, set(missing)))
                return missing
        return {}

    def _missing(self, point: str, wanted: Wanted) -> Wanted:
        """Returns the trials that are neither stored nor handed out, and counts them as so."""
        gaps = []
        for span in wanted.trials:
            known = self._stored.get(point, [])
            if new := missing_trials(known, span):
                gaps += new
                self._stored[point] = merged(known + new)
        return wanted._replace(trials=gaps)
