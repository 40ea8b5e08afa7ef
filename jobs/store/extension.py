"""Whether a plan may add to the rows that a folder holds, and the manifest for both together.

Rows may share a folder if the scheme and the swept keys say all that differs between them.
"""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

from channel.models.pattern import RecordedErrors
from channel.models.trace import Recording
from codec.registry import CODECS
from codec.video.source import SourceSettings
from jobs.base.errors import StoreError
from jobs.base.versions import package_versions, results_version
from jobs.planning.identity import description
from jobs.planning.plan import Plan
from jobs.store.manifest import Manifest, StoredInput, StoredPoint, StoredSweep
from jobs.sweep.labels import labels_of
from jobs.sweep.layers import flatten, is_within, nest
from jobs.trials.point import Point


def manifest_for(plan: Plan) -> Manifest:
    document, run, inputs = plan.sweep.document, plan.sweep.run, plan.planner.inputs
    keys, codecs = document.swept_keys, {point.settings.encoder.codec for point in plan.points}
    return Manifest(
        code_version=results_version(),
        packages=package_versions(),
        libraries=_library_versions(codecs),
        sweep=StoredSweep(
            name=document.name,
            **dict(run),
            base=nest(document.base),
            schemes=document.schemes,
            sweep=document.axes,
        ),
        swept_keys=keys,
        scheme_keys=document.scheme_keys,
        inputs={
            written: StoredInput(origin=inputs.origin(written), sha256=inputs.hash_of(written))
            for written in inputs.found
        },
        points=[
            StoredPoint(
                point=point.id,
                scheme=point.scheme,
                labels=labels_of(point.settings, keys),
                settings=point.settings.as_data(),
                clip_digest=point.recipe.clip_digest,
                trials=run.trials,
                certain=point.settings.is_certain,
                **facts_to_keep(point),
            )
            for point in plan.points
        ],
    )


def _library_versions(codecs: Collection[str]) -> dict[str, dict[str, str]]:
    """Returns the versions of the libraries that each of these codecs runs, if it runs any."""
    versions = {name: codec.library_versions() for name, codec in CODECS.items() if name in codecs}
    return {name: found for name, found in versions.items() if found}


def facts_to_keep(point: Point) -> dict[str, Any]:
    """The fields of a `StoredPoint` that an earlier version may lack, or fill otherwise."""
    channel = point.channel
    return {
        "streams": [part.name for part in point.recipe.parts],
        "pictures": point.recipe.clip_pictures,
        "trace_length": channel.length if isinstance(channel, Recording | RecordedErrors) else None,
    }


def under_stored_ids(plan: Plan, old: Manifest, with_rows: Collection[str]) -> Plan:
    """Gives each point the id under which the folder knows it, which another version made."""
    planned, inputs = {point.id for point in plan.points}, plan.planner.inputs
    unclaimed = [p for p in old.points if p.point in with_rows and p.point not in planned]
    if not unclaimed:
        return plan
    # The first release did not list the files that encoder options read.
    hashes = {written: inputs.hash_of(written) for written in inputs.found}
    hashes |= {written: stored.sha256 for written, stored in old.inputs.items()}
    alike: dict[str, list[StoredPoint]] = {}
    for stored in unclaimed:
        given = stored.validated_settings(), old.sweep.seed, stored.clip_digest
        alike.setdefault(description(*given, lambda path: hashes.get(path, "")), []).append(stored)
    points = list(plan.points)
    # Where several points do just the same, each scheme takes its own rows first.
    for any_scheme in (False, True):
        for at, point in enumerate(points):
            if point.id in with_rows:
                continue
            given = point.settings, point.seed, point.recipe.clip_digest
            candidates = alike.get(description(*given, inputs.hash_of), [])
            for stored in [c for c in candidates if any_scheme or c.scheme == point.scheme][:1]:
                candidates.remove(stored)
                points[at] = replace(point, id=stored.point)
    return replace(plan, points=points)


def software_differs(old: Manifest, new: Manifest) -> bool:
    shared = old.libraries.keys() & new.libraries.keys()
    same_libraries = all(old.libraries[codec] == new.libraries[codec] for codec in shared)
    return not same_libraries or (old.code_version, old.packages) != (
        new.code_version,
        new.packages,
    )


def extended(old: Manifest, with_rows: Collection[str], new: Manifest, folder: str) -> Manifest:
    """`new`, and those points of `old` that have rows."""
    planned = {point.point for point in new.points}
    kept = [
        point for point in old.points if point.point in with_rows and point.point not in planned
    ]
    keys = list(dict.fromkeys(old.swept_keys + new.swept_keys))
    difference = _change_of_measures(old.sweep, new.sweep)
    if kept and not difference:
        difference = _change_of_origin(old, new) or _hidden_change(old, new, kept, keys)
    if difference:
        raise StoreError(
            f"{folder} holds results of {difference}, and the two must not mix. "
            "Choose another folder with -o, or delete this one."
        )
    earlier = old.earlier_software
    if software_differs(old, new) and old.software not in earlier:
        earlier = [*earlier, old.software]
    new = new.model_copy(update={"earlier_software": earlier})
    if not kept:
        return new
    points = [
        point.model_copy(update={"labels": labels_of(point.validated_settings(), keys)})
        for point in new.points + kept
    ]
    shared = {*old.swept_keys} - {*old.scheme_keys} | {*new.swept_keys} - {*new.scheme_keys}
    both = {
        "points": points,
        "swept_keys": keys,
        "scheme_keys": [key for key in keys if key not in shared],
        "inputs": old.inputs | new.inputs,
        "libraries": _library_versions(old.libraries | new.libraries),
    }
    return new.model_copy(update=both)


def _change_of_measures(old: StoredSweep, new: StoredSweep) -> str | None:
    if old.measures.ssim != new.measures.ssim:
        return f"other metrics ({', '.join(old.metrics)}, not {', '.join(new.metrics)})"
    return f"another record ({old.record}, not {new.record})" if old.record != new.record else None


def _change_of_origin(old: Manifest, new: Manifest) -> str | None:
    if old.sweep.seed != new.sweep.seed:
        return f"another seed ({old.sweep.seed}, not {new.sweep.seed})"
    for written in sorted(old.inputs.keys() & new.inputs.keys()):
        if old.inputs[written].sha256 != new.inputs[written].sha256:
            return f"another {written} (the file has changed)"
    return None


def _hidden_change(
    old: Manifest, new: Manifest, kept: list[StoredPoint], keys: list[str]
) -> str | None:
    """A difference between old points and new ones that no column would show."""
    digests = {_source_of(point): point.clip_digest for point in new.points}
    examples = {point.scheme: point for point in new.points}
    for point in kept:
        source = _source_of(point)
        if digests.get(source, point.clip_digest) != point.clip_digest:
            return f"other pictures from {source.path} (simctl or PyAV reads it differently now)"
        example = examples.get(point.scheme)
        # Validating them again gives the stored settings any key that has been added since.
        pair = (
            (point.validated_settings().as_data(), example.settings)
            if example
            else (old.sweep.base, new.sweep.base)
        )
        if difference := _unswept_difference(*pair, keys):
            return difference
    return None


def _source_of(point: StoredPoint) -> SourceSettings:
    """Validated, for stored settings lack the keys that have been added since."""
    return SourceSettings.model_validate(point.settings["source"])


def _unswept_difference(old: dict[str, Any], new: dict[str, Any], keys: list[str]) -> str | None:
    before, after = flatten(old), flatten(new)
    if "encoder.codec" in keys and before.get("encoder.codec") != after.get("encoder.codec"):
        keys = [*keys, *(f"{key}.kind" for codec in CODECS.values() for key in codec.defaults)]
    # A method's options come and go with its kind.
    swept = [key.removesuffix(".kind") for key in keys]
    for key in dict.fromkeys([*before, *after]):
        in_both = key in before and key in after
        shown = any(is_within(key, outer) for outer in (keys if in_both else swept))
        if before.get(key) != after.get(key) and not shown:
            was, now = (layer.get(key) for layer in (before, after))
            values = ", not ".join("unset" if value is None else str(value) for value in (was, now))
            return f"another {key.removesuffix('.kind')} ({values})"
    return None
