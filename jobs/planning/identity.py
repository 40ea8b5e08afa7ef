"""What makes two points the same: their settings, and the contents of the files that those name.

Neither simctl's own source nor a key that is left at its default enters, so a later version gives a
point the same id.
"""

from collections.abc import Callable
from typing import Any

from pydantic import BaseModel

from channel.models.trace import Trace
from jobs.sweep.settings import PointSettings
from jobs.trials.point import Point
from jobs.trials.recipe import content_hash

_ID_LENGTH = 12

# From a path, as the sweep has it, to a hash of that file.
HashOf = Callable[[str], str]


def point_id(point: Point, hash_of: HashOf, channel: str) -> str:
    """`channel` identifies what the channel does, so a trace is the same in any form of file."""
    settings, encoder = _by_content(point.settings, hash_of), point.settings.encoder
    settings.pop("channel", None)
    libraries = encoder.implementation.library_versions()
    contents = point.recipe.clip_digest, channel, libraries
    return content_hash(settings, point.seed, contents)[:_ID_LENGTH]


def description(settings: PointSettings, seed: int, clip_digest: str, hash_of: HashOf) -> str:
    """Like an id, but from no more than a manifest holds, and the same under any libraries."""
    return content_hash(_by_content(settings, hash_of), seed, clip_digest)


def _by_content(settings: PointSettings, hash_of: HashOf) -> dict[str, Any]:
    """The source is left out, for the clip's digest stands for it."""
    found = _chosen(settings, hash_of, but="source")
    plain, reading, _ = settings.encoder.sorted_options
    files = {name: hash_of(path) for name, path in reading.items()}
    found["encoder"] = _chosen(settings.encoder, hash_of, but="options") | {
        "options": plain | files
    }
    return found


def _chosen(model: BaseModel, hash_of: HashOf, but: str = "") -> dict[str, Any]:
    """A method's kind, and every option that is not at its default."""
    fields, found = type(model).model_fields, dict[str, Any]()
    for name, value in model:
        is_default = name in fields and value == fields[name].default
        if name == but or (is_default and name != "kind"):
            continue
        if isinstance(value, BaseModel):
            found[name] = _chosen(value, hash_of)
        else:
            is_file = name == "path" or (name == "sent" and isinstance(model, Trace))
            found[name] = hash_of(value) if is_file else value
    return found
