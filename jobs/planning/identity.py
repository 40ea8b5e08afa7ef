"""Computes a point's id from its settings and the contents of the files that they name.

A point is one combination of a sweep's settings. Its id depends neither on simctl's source nor on
keys left at their defaults, so a later version gives it the same id.
"""

from collections.abc import Callable
from typing import Any

from pydantic import BaseModel

from channel.models.trace import Trace
from jobs.sweep.settings import PointSettings
from jobs.trials.point import Point
from jobs.trials.recipe import content_hash

_ID_LENGTH = 12

# A function that takes a path, as written in the sweep, and returns a hash of that file.
HashOf = Callable[[str], str]


def point_id(point: Point, hash_of: HashOf, channel: str) -> str:
    """Returns a short hash of the point's settings, seed, input files and codec libraries.

    `channel` identifies the channel's behaviour and replaces its settings, so a trace gives the
    same id in any file format.
    """
    settings = _identifying_settings(point.settings, hash_of)
    encoder = point.settings.encoder
    settings.pop("channel", None)
    libraries = encoder.implementation.library_versions()
    contents = point.recipe.clip_digest, channel, libraries
    return content_hash(settings, point.seed, contents)[:_ID_LENGTH]


def manifest_hash(settings: PointSettings, seed: int, clip_digest: str, hash_of: HashOf) -> str:
    """Returns a hash like a point's id, but from only what a result folder's manifest holds.

    Unlike the id, it does not depend on the versions of the codec's libraries.
    """
    return content_hash(_identifying_settings(settings, hash_of), seed, clip_digest)


def _identifying_settings(settings: PointSettings, hash_of: HashOf) -> dict[str, Any]:
    """Returns the non-default settings, but for those that the clip's digest stands for."""
    values = _non_default_values(settings, hash_of, exclude="source")
    if settings.source.unscored:
        values["unscored"] = settings.source.unscored
    options = settings.encoder.options_by_role
    files = {name: hash_of(path) for name, path in options.input_files.items()}
    values["encoder"] = _non_default_values(settings.encoder, hash_of, exclude="options") | {
        "options": options.plain | files
    }
    return values


def _non_default_values(model: BaseModel, hash_of: HashOf, exclude: str = "") -> dict[str, Any]:
    """Returns a settings model's `kind` and non-default fields, with file hashes for paths."""
    fields = type(model).model_fields
    values = dict[str, Any]()
    for name, value in model:
        is_default = name in fields and value == fields[name].default
        if name == exclude or (is_default and name != "kind"):
            continue
        if isinstance(value, BaseModel):
            values[name] = _non_default_values(value, hash_of)
        else:
            # A trace's `sent` is a path too: that of the sender's log.
            is_file = name == "path" or (name == "sent" and isinstance(model, Trace))
            values[name] = hash_of(value) if is_file else value
    return values
