"""Prints the end of a run: how much it did, and what failed."""

import shlex
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from simctl.terminal.messages import counted, say

if TYPE_CHECKING:
    from jobs.execution.scheduler import Failure
    from jobs.run import RunResult

_MAX_FAILURES_SHOWN = 20


def say_outcome(result: "RunResult", folder: str, seconds: float) -> None:
    """Prints how many trials and encodings the run made, and any failures."""
    work = f"Ran {counted(result.trials_run, 'trial')}"
    if result.predictions_run:
        work += f" and {counted(result.predictions_run, 'prediction')}"
    work += f" in {seconds:.1f} s"
    if result.trials_found:
        work += f"; {result.trials_found:,} were there already"
    if result.encodings_made or result.encodings_found:
        work += (
            f". Encodings: {result.encodings_made} made, {result.encodings_found} from the cache"
        )
    say(f"{work}.")
    for line in failure_lines(result.failures, folder):
        say(line if line.startswith(" ") else f"Error: {line}")


def failure_lines(failures: "Sequence[Failure]", folder: str) -> Iterator[str]:
    """Yields a line for each failure, and an indented command that repeats a failed trial.

    Whole points that failed for one cause are told of once.
    """
    alike: dict[object, list[Failure]] = {}
    for failure in failures:
        is_whole = failure.trial is None and not failure.point.is_predicted
        alike.setdefault(failure.cause if is_whole else id(failure), []).append(failure)
    for failure, *others in list(alike.values())[:_MAX_FAILURES_SHOWN]:
        point = f"point {failure.point.real_id} (scheme {failure.point.scheme})"
        if failure.point.is_predicted:
            yield f"predictions of {point} failed: {failure.cause}"
        elif failure.trial is None:
            yield f"{point} failed: {failure.cause}"
            if schemes := ", ".join(dict.fromkeys(each.point.scheme for each in others)):
                yield f"  So did {counted(len(others), 'more point')} ({schemes})."
        else:
            again = f"{shlex.quote(folder)} --point {failure.point.id} --trial {failure.trial}"
            yield f"trial {failure.trial} of {point} is missing, for {failure.cause}"
            yield f"  To repeat it: simctl replay {again} -o trial.y4m"
    if (more := len(alike) - _MAX_FAILURES_SHOWN) > 0:
        yield f"and {counted(more, 'failure')} more."
