"""Decides whether a sweep may add rows to an existing result folder, and merges the manifests.

A stored point goes on if its stored settings, defaults included, are those that the sweep gives it.
Points may differ only in what their columns show, which is the scheme and the swept keys. Otherwise
a reader of the table would take results of different experiments for comparable. That the software
still gives the same rows is checked apart, in `jobs/execution/verification.py`.
"""

from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import replace

from jobs.base.errors import USER_ERRORS, StoreError
from jobs.planning.identity import resolved
from jobs.planning.plan import Plan
from jobs.store.description import manifest_for, running_software
from jobs.store.manifest import Manifest, StoredPoint
from jobs.sweep.document import DEFAULT_SCHEME, split_scheme
from jobs.sweep.labels import labels_of
from jobs.sweep.layers import Layer, flatten, is_within, override
from jobs.sweep.validation import point_settings
from jobs.trials.recipe import content_hash

_MAX_DIFFERENCES_NAMED = 5


def continued(
    plan: Plan, old: Manifest, with_rows: Collection[str], folder: str
) -> tuple[Plan, Manifest]:
    """Returns the plan with the folder's ids, and a manifest of both its points and the folder's.

    Raises `StoreError` if the old rows and the new ones must not share a folder. `with_rows` holds
    the ids of the points that have rows, and `folder` names the folder in the message.
    """
    new = manifest_for(plan)
    planned = {point.id for point in plan.points}
    others = [each for each in old.points if each.point in with_rows and each.point not in planned]
    keys = list(dict.fromkeys(old.swept_keys + new.swept_keys))
    difference = _change_of_measures(old, new)
    if others and not difference:
        difference = _change_of_seed_or_inputs(old, new, others)
    if difference:
        raise StoreError(_refusal(folder, difference))
    for point in others:
        if differences := [*_unswept_differences(*_stored_and_swept(point, plan, old, keys), keys)]:
            listed = " and ".join(differences[:_MAX_DIFFERENCES_NAMED])
            raise StoreError(_refusal(folder, listed, "Set the value that the folder has, "))

    # An id changes with a codec's library, or when simctl gains a key. The settings decide.
    ids = {content_hash(each.scheme, _stored_settings(each)): each.point for each in others}
    points = [
        replace(each, id=ids.pop(content_hash(each.scheme, resolved(each.settings)), each.id))
        if ids and each.id not in with_rows
        else each
        for each in plan.points
    ]
    listed_points = [
        stored.model_copy(update={"point": point.id})
        for stored, point in zip(new.points, points, strict=True)
    ]
    earlier = old.earlier_software
    if old.software.differs_from(new.software) and old.software not in earlier:
        earlier = [*earlier, old.software]
    new = new.model_copy(update={"points": listed_points, "earlier_software": earlier})
    taken_up = {point.id for point in points}
    kept = [point for point in others if point.point not in taken_up]
    return replace(plan, points=points), _with_points(new, old, kept, keys) if kept else new


def _refusal(folder: str, difference: str, other_cure: str = "") -> str:
    cures = f"{other_cure}choose another folder with -o, or delete this one."
    return (
        f"{folder} holds results of {difference}, and the two must not mix. "
        f"{cures[0].upper()}{cures[1:]}"
    )


def _with_points(
    new: Manifest, old: Manifest, kept: list[StoredPoint], keys: list[str]
) -> Manifest:
    """Returns `new` with these points of `old` added, and with all labelled by these keys."""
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
        "libraries": running_software(old.libraries | new.libraries).libraries,
    }
    return new.model_copy(update=merged_fields)


def _change_of_measures(old: Manifest, new: Manifest) -> str | None:
    """Describes a change in what is measured or recorded, or returns None.

    What a sweep says of a plug-in's values, such as whether less is better, changes no row.
    """
    was, now = (", ".join(metric.name for metric in each.sweep.measured) for each in (old, new))
    if was != now:
        return f"other metrics ({was}, not {now})"
    for before, after in zip(old.sweep.measures.plugins, new.sweep.measures.plugins, strict=True):
        if old.inputs[before.path].sha256 != new.inputs[after.path].sha256:
            return f"another metric {after.column} (its source has changed)"
        if before.user_options != after.user_options:
            return (
                f"another metric {after.column} ({before.user_options}, not {after.user_options})"
            )
    was, now = old.sweep.record, new.sweep.record
    return f"another record ({was}, not {now})" if was != now else None


def _change_of_seed_or_inputs(
    old: Manifest, new: Manifest, points: list[StoredPoint]
) -> str | None:
    """Describes a change in the seed, in an input file, or in these old points' pictures."""
    if old.sweep.seed != new.sweep.seed:
        return f"another seed ({old.sweep.seed}, not {new.sweep.seed})"
    for written in sorted(old.inputs.keys() & new.inputs.keys()):
        if old.inputs[written].sha256 != new.inputs[written].sha256:
            return f"another {written} (the file has changed)"
    digests = {each.validated_settings().source_in_use: each.clip_digest for each in new.points}
    for point in points:
        source = point.validated_settings().source_in_use
        if digests.get(source, point.clip_digest) != point.clip_digest:
            return f"other pictures from {source.path} (simctl or PyAV reads it differently now)"
    return None


def _stored_settings(point: StoredPoint) -> Layer:
    """Returns a stored point's settings. A key that simctl has gained since is at its default."""
    unset = {key: None for key, value in flatten(point.settings).items() if value is None}
    return resolved(point.validated_settings()) | unset


def _stored_and_swept(
    point: StoredPoint, plan: Plan, old: Manifest, keys: list[str]
) -> tuple[Layer, Layer]:
    """Returns a stored point's settings, and those that the sweep gives at its swept values.

    If the sweep can give no such point, it returns the two sweeps' own settings as written.
    """
    document = plan.sweep.document
    stored = _stored_settings(point)
    swept = {key: value for key, value in stored.items() if any(is_within(key, k) for k in keys)}
    schemes = old.sweep.schemes | document.schemes
    scheme, _ = split_scheme(schemes.get(point.scheme, {}))
    written = override(document.base, scheme)
    if point.scheme in schemes or point.scheme == DEFAULT_SCHEME:
        with suppress(*USER_ERRORS):
            settings = point_settings(override(written, swept))
            return stored, resolved(plan.planner.with_defaults(settings))
    if example := next((each for each in plan.points if each.scheme == point.scheme), None):
        return stored, resolved(example.settings)
    return flatten(old.sweep.base), document.base


def _unswept_differences(before: Layer, after: Layer, keys: list[str]) -> Iterator[str]:
    """Describes each setting that differs and is not among the swept `keys`."""
    # Which options a method has depends on its kind, so another kind accounts for them.
    replaced = [
        key.removesuffix(".kind")
        for key in before
        if key.endswith(".kind") and before[key] != after.get(key)
    ]
    for key in dict.fromkeys([*before, *after]):
        was, now = before.get(key), after.get(key)
        section = key.rpartition(".")[0]
        is_option = (key in before) != (key in after) and not key.endswith(".kind")
        is_option &= any(is_within(section, method) for method in replaced)
        if was != now and not (is_option or any(is_within(key, swept) for swept in keys)):
            values = ", not ".join("unset" if value is None else str(value) for value in (was, now))
            yield f"another {key.removesuffix('.kind')} ({values})"
