"""Computes a point's id from its settings and the contents of the files that they name.

Defaults enter its id as any other value does, so two points with the same id were asked to do the
same.
"""

from collections.abc import Callable

from jobs.sweep.layers import Layer, flatten, is_within
from jobs.sweep.settings import PointSettings
from jobs.trials.point import Point
from jobs.trials.recipe import content_hash

_ID_LENGTH = 12
# The clip's digest, the channel's identity and the options' files stand for these sections.
_TAKEN_BY_CONTENT = ("source", "channel", "encoder.options")


def resolved(settings: PointSettings) -> Layer:
    """Returns every dotted key with its value, in which a whole number is always an integer."""
    return {
        key: int(value) if isinstance(value, float) and value.is_integer() else value
        for key, value in flatten(settings.as_data()).items()
    }


def point_id(point: Point, hash_of: Callable[[str], str], channel: str) -> str:
    """Returns a short hash of the point's settings, seed, input files and codec libraries.

    `hash_of` returns the hash of the file at a path. `channel` identifies the channel's behaviour
    and replaces its settings, so a trace gives the same id in any file format.
    """
    settings = {
        key: hash_of(value) if key.endswith(".path") else value
        for key, value in resolved(point.settings).items()
        if not any(is_within(key, section) for section in _TAKEN_BY_CONTENT)
    }
    options = point.settings.encoder.options_by_role
    files = {name: hash_of(path) for name, path in options.input_files.items()}
    clip = point.recipe.clip_digest, point.settings.source.unscored, *point.recipe.colours
    contents = clip, channel, options.plain | files, point.recipe.libraries
    return content_hash(settings, point.seed, contents)[:_ID_LENGTH]
