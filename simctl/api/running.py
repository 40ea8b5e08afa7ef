"""Runs a sweep from Python."""

import os
import warnings
from collections.abc import Iterator, Mapping
from itertools import count
from typing import Any

from jobs.base.errors import ChangedResultsError
from jobs.base.location import Location
from jobs.cluster.connection import ray_is_running
from jobs.planning.plan import Plan
from jobs.run import run_plan
from jobs.trials.recipe import content_hash
from simctl.api.errors import Error, explained
from simctl.api.results import Results, results_of_run
from simctl.report.page import report_after_run
from simctl.sweeps import plan_for
from simctl.terminal.outcome import failure_lines
from simctl.terminal.progress import ProgressDisplay


def run(
    sweep: str | os.PathLike[str] | Mapping[str, Any],
    output: str | os.PathLike[str] | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    workers: int | None = None,
    address: str | None = None,
    report: bool = True,
    progress: bool = True,
) -> Results:
    """Runs a sweep file, a study or a dictionary, continuing from whatever `output` holds.

    `output` is a folder or a URI: by default `results/NAME`, where a dictionary's name is made
    from its points. `overrides` change keys as `--set` does. `workers` is a limit, and 0 stays in
    this process. It uses the Ray that the caller has started, or that at `address`, or else a
    local one. Raises `Error` if a point fails, once the others are done and stored.
    """
    _check_placement(workers, address)
    with explained():
        plan = plan_for(sweep if isinstance(sweep, Mapping) else os.fspath(sweep), None, overrides)
        any_folder = output is None and isinstance(sweep, Mapping)
        named = f"results/{plan.sweep.document.name}" if output is None else os.fspath(output)
        with ProgressDisplay() as display:
            shown = display if progress else lambda *_: None
            for place in _default_folders(plan) if any_folder else [named]:
                try:
                    result = run_plan(plan, Location.of(place), workers, address, shown)
                    break
                except ChangedResultsError:
                    if not any_folder:
                        raise
        if report:
            report_after_run(plan, Location.of(place), result.summary)
    if trouble := "\n".join(failure_lines(result.failures, place)):
        if any(failure.trial is None for failure in result.failures):
            raise Error(trouble)
        warnings.warn(trouble, stacklevel=2)
    with explained():
        return results_of_run(Location.of(place), result.summary)


def _default_folders(plan: Plan) -> Iterator[str]:
    """Yields folders for a dictionary's sweep, to try until one is new or can be continued."""
    metrics, pictures = plan.points[0].measures
    measures = [metric.identity for metric in metrics], pictures
    digest = content_hash([point.id for point in plan.points], measures)
    folder = f"results/{plan.sweep.document.name}-{digest[:8]}"
    yield folder
    yield from (f"{folder}-{number}" for number in count(2))


def _check_placement(workers: int | None, address: str | None) -> None:
    if workers is not None and (not isinstance(workers, int) or workers < 0):
        raise Error(f"workers is a count from 0 up, not {workers!r}.")
    if address and workers == 0:
        raise Error("workers=0 runs without Ray, so address cannot act.")
    if address and ray_is_running():
        raise Error("This process is on a Ray already. Leave address out, or call ray.shutdown().")
