"""Decides whether a sweep may add rows to an existing result folder, and merges the manifests.

A point is one combination of settings, and a scheme is a named configuration that the sweep
compares with others. Old and new rows may share a folder only if their columns (the scheme and the
swept keys) show every difference between them. Otherwise a reader of the table would take results
of different experiments for comparable.
"""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

from channel.models.pattern import RecordedErrors
from channel.models.trace import Recording
from codec.registry import CODECS
from codec.video.source import SourceSettings
from jobs.base.errors import StoreError
from jobs.base.versions import code_version, package_versions
from jobs.planning.identity import manifest_hash
from jobs.planning.plan import Plan
from jobs.store.manifest import Manifest, StoredInput, StoredPoint, StoredSweep
from jobs.sweep.labels import labels_of
from jobs.sweep.layers import flatten, is_within, nest
from jobs.trials.point import Point


def manifest_for(plan: Plan) -> Manifest:
    """Returns the manifest of a folder that holds only this plan's points."""
    document = plan.sweep.document
    run = plan.sweep.run
    inputs = plan.planner.inputs
    keys = document.swept_keys
    codecs = {point.settings.encoder.codec for point in plan.points}
    return Manifest(
        code_version=code_version(),
        packages=package_versions(),
        libraries=_library_versions(codecs),
        metric_models=plan.metric_models,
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
    """Returns the fields of a `StoredPoint` that earlier versions may omit or fill otherwise."""
    channel = point.channel
    trace = point.capacity_trace
    return {
        "call_ms": point.duration_ms if point.settings.network else None,
        "capacity_ms": trace.duration_ms if trace else None,
        "streams": [part.name for part in point.recipe.parts],
        "pictures": point.recipe.clip_pictures,
        "trace_length": channel.length if isinstance(channel, Recording | RecordedErrors) else None,
    }


def under_stored_ids(plan: Plan, old: Manifest, with_rows: Collection[str]) -> Plan:
    """Returns the plan with each point under the id that the folder already has for it.

    Another version of simctl or of a codec library may have given the same point a different id.
    Such points are matched by their settings, seed and clip. `with_rows` holds the ids of the
    stored points that have rows.
    """
    planned = {point.id for point in plan.points}
    inputs = plan.planner.inputs
    unmatched = [p for p in old.points if p.point in with_rows and p.point not in planned]
    if not unmatched:
        return plan
    # The first release did not list the files that encoder options read.
    hashes = {written: inputs.hash_of(written) for written in inputs.found}
    hashes |= {written: stored.sha256 for written, stored in old.inputs.items()}
    by_description: dict[str, list[StoredPoint]] = {}
    for stored in unmatched:
        identity = stored.validated_settings(), old.sweep.seed, stored.clip_digest
        by_description.setdefault(
            manifest_hash(*identity, lambda path: hashes.get(path, "")), []
        ).append(stored)
    points = list(plan.points)
    # Several schemes may have identical points, so the first pass matches only within a scheme.
    for any_scheme in (False, True):
        for index, point in enumerate(points):
            if point.id in with_rows:
                continue
            identity = point.settings, point.seed, point.recipe.clip_digest
            candidates = by_description.get(manifest_hash(*identity, inputs.hash_of), [])
            matches = [c for c in candidates if any_scheme or c.scheme == point.scheme]
            if matches:
                candidates.remove(matches[0])
                points[index] = replace(point, id=matches[0].point)
    return replace(plan, points=points)


def software_differs(old: Manifest, new: Manifest) -> bool:
    """Returns whether simctl, its packages or the libraries of a shared codec differ."""
    shared = old.libraries.keys() & new.libraries.keys()
    same_libraries = all(old.libraries[codec] == new.libraries[codec] for codec in shared)
    return (
        not same_libraries or old.code_version != new.code_version or old.packages != new.packages
    )


def extended(old: Manifest, with_rows: Collection[str], new: Manifest, folder: str) -> Manifest:
    """Returns the manifest `new`, extended by the points of `old` that have rows.

    Raises `StoreError` if the old rows and the new ones must not share a folder. `with_rows` holds
    the ids of the points that have rows, and `folder` names the folder in the message.
    """
    planned = {point.point for point in new.points}
    kept = [
        point for point in old.points if point.point in with_rows and point.point not in planned
    ]
    keys = list(dict.fromkeys(old.swept_keys + new.swept_keys))
    difference = _change_of_measures(old.sweep, new.sweep)
    if kept and not difference:
        difference = _change_of_seed_or_inputs(old, new) or _hidden_change(old, new, kept, keys)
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
    # The keys that either sweep varies for all of its schemes.
    shared = {*old.swept_keys} - {*old.scheme_keys} | {*new.swept_keys} - {*new.scheme_keys}
    merged_fields = {
        "points": points,
        "swept_keys": keys,
        "scheme_keys": [key for key in keys if key not in shared],
        "inputs": old.inputs | new.inputs,
        "libraries": _library_versions(old.libraries | new.libraries),
    }
    return new.model_copy(update=merged_fields)


def _change_of_measures(old: StoredSweep, new: StoredSweep) -> str | None:
    """Describes a change in the settings `metrics` or `record`, or returns None."""
    if old.measured != new.measured:
        return f"other metrics ({', '.join(old.metrics)}, not {', '.join(new.metrics)})"
    return f"another record ({old.record}, not {new.record})" if old.record != new.record else None


def _change_of_seed_or_inputs(old: Manifest, new: Manifest) -> str | None:
    """Describes a change in the random seed or in an input file, or returns None."""
    if old.sweep.seed != new.sweep.seed:
        return f"another seed ({old.sweep.seed}, not {new.sweep.seed})"
    for written in sorted(old.inputs.keys() & new.inputs.keys()):
        if old.inputs[written].sha256 != new.inputs[written].sha256:
            return f"another {written} (the file has changed)"
    return None


def _hidden_change(
    old: Manifest, new: Manifest, kept: list[StoredPoint], keys: list[str]
) -> str | None:
    """Describes a difference between old and new points that no column would show.

    `kept` are the old points that the new sweep lacks, and `keys` are the swept keys of both
    sweeps. Returns None if there is no such difference.
    """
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
    """Returns a point's source settings, with defaults for keys added since they were stored."""
    return point.validated_settings().source_in_use


def _unswept_difference(old: dict[str, Any], new: dict[str, Any], keys: list[str]) -> str | None:
    """Describes the first setting that differs and is not among the swept `keys`, if any."""
    before, after = flatten(old), flatten(new)
    # Each codec has its own default methods, so a swept codec accounts for a change in those.
    if "encoder.codec" in keys and before.get("encoder.codec") != after.get("encoder.codec"):
        keys = [*keys, *(f"{key}.kind" for codec in CODECS.values() for key in codec.defaults)]
    # Which options a method has depends on its kind, so a swept kind accounts for an option that
    # only one side has.
    swept_sections = [key.removesuffix(".kind") for key in keys]
    for key in dict.fromkeys([*before, *after]):
        in_both = key in before and key in after
        has_column = any(is_within(key, outer) for outer in (keys if in_both else swept_sections))
        if before.get(key) != after.get(key) and not has_column:
            was, now = (layer.get(key) for layer in (before, after))
            values = ", not ".join("unset" if value is None else str(value) for value in (was, now))
            return f"another {key.removesuffix('.kind')} ({values})"
    return None
