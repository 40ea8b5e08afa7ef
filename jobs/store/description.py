"""Describes a plan as a manifest: its sweep, inputs and points, and the software that runs it."""

from collections.abc import Collection
from typing import Any

from channel.models.pattern import RecordedErrors
from channel.models.trace import Recording
from codec.registry import CODECS
from jobs.base.versions import code_version, package_versions
from jobs.planning.plan import Plan
from jobs.store.manifest import Manifest, Software, StoredInput, StoredPoint, StoredSweep
from jobs.sweep.labels import labels_of
from jobs.sweep.layers import nest
from jobs.trials.point import Point


def manifest_for(plan: Plan) -> Manifest:
    """Returns the manifest of a folder that holds only this plan's points."""
    document = plan.sweep.document
    run = plan.sweep.run
    inputs = plan.planner.inputs
    keys = document.swept_keys
    codecs = {point.settings.encoder.codec_name for point in plan.points}
    return Manifest(
        **dict(running_software(codecs)),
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
                trials=run.rule,
                certain=point.settings.is_certain,
                **facts_to_keep(point),
            )
            for point in plan.points
        ],
    )


def running_software(codecs: Collection[str]) -> Software:
    """Returns the versions of simctl, of its packages, and of any libraries of these codecs."""
    versions = {name: codec.library_versions() for name, codec in CODECS.items() if name in codecs}
    libraries = {name: found for name, found in versions.items() if found}
    return Software(code_version=code_version(), packages=package_versions(), libraries=libraries)


def facts_to_keep(point: Point) -> dict[str, Any]:
    """Returns the fields of a `StoredPoint` that come from its inputs and its recipe."""
    channel = point.channel
    trace = point.capacity_trace
    return {
        "call_ms": point.duration_ms if point.settings.network else None,
        "capacity_ms": trace.duration_ms if trace else None,
        "streams": [part.name for part in point.recipe.parts],
        "pictures": point.recipe.clip_pictures,
        "macroblocks": point.recipe.clip_size.rounded_up(16).area // 16**2,
        "trace_length": channel.length if isinstance(channel, Recording | RecordedErrors) else None,
    }
