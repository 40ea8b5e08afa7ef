"""Chooses the result folder for a sweep that is given as a dictionary, if the caller names none."""

from collections.abc import Iterator
from itertools import count
from pathlib import Path

from jobs.base.errors import USER_ERRORS
from jobs.base.location import Location
from jobs.planning.plan import Plan
from jobs.store.extension import under_stored_ids
from jobs.store.manifest import read_manifest
from jobs.trials.recipe import content_hash

_RESULTS = Path("results")


def default_folders(plan: Plan) -> Iterator[str]:
    """Yields folders to try in turn, until one is new or holds rows that today's code reproduces.

    The name comes from the points' ids, which another version may have made differently. So a
    folder that has exactly these points is found under any such name, the latest first.
    """
    name = plan.sweep.document.name
    own = f"{name}-{content_hash([point.id for point in plan.points])[:8]}"
    manifests = _RESULTS.glob(f"{name}-{'[0-9a-f]' * 8}*/manifest.json")
    latest_first = sorted(manifests, key=lambda file: -file.stat().st_mtime)
    tried = [file.parent for file in latest_first if _holds_same_points(plan, file.parent)]
    yield from (folder.as_posix() for folder in tried)
    for number in count(1):
        if (folder := _RESULTS / (own if number == 1 else f"{own}-{number}")) not in tried:
            yield folder.as_posix()


def _holds_same_points(plan: Plan, folder: Path) -> bool:
    """Returns whether the folder holds exactly the plan's points, with the same metrics."""
    try:
        manifest = read_manifest(Location.of(folder))
        ids = [point.point for point in manifest.points]
        if len(ids) != len(plan.points) or manifest.sweep.measures != plan.sweep.run.measures:
            return False
        return [point.id for point in under_stored_ids(plan, manifest, set(ids)).points] == ids
    except USER_ERRORS:
        return False
