"""`streams/`: the encodings that a folder's rows came from.

With them a trial can be replayed, and a run resumed, whatever the encoder has become since.
"""

import logging
from collections.abc import Collection

from codec.model.bitstream import Bitstream
from jobs.base.location import Location
from jobs.store.encodings import packed, unpacked
from jobs.store.lock import Confirm
from jobs.trials.recipe import Recipe

logger = logging.getLogger(__name__)

STREAMS = "streams"


def read_stream(folder: Location, name: str) -> Bitstream | None:
    """None if the folder lacks it, or it is damaged."""
    file = folder / STREAMS / name
    if not file.is_file():
        return None
    if not (bitstream := unpacked(file.read())):
        logger.warning("%s is damaged, so the clip is encoded again.", file)
    return bitstream


def write_stream(
    folder: Location, name: str, bitstream: Bitstream, confirm: Confirm = lambda: None
) -> None:
    if not folder.is_object_storage:
        (folder / STREAMS).make_folder()
    (folder / STREAMS / name).write(packed(bitstream), confirm)


class KeptStreams:
    """A folder's streams during a run. Only those named `in_use` are taken from it."""

    def __init__(self, folder: Location, in_use: Collection[str], confirm: Confirm) -> None:
        self._folder, self._in_use, self._confirm = folder, in_use, confirm
        self._there: set[str] = set()

    def load(self, recipe: Recipe) -> Bitstream | None:
        if recipe.name not in self._in_use:
            return None
        if bitstream := read_stream(self._folder, recipe.name):
            recipe.check_stream(bitstream)
            self._there.add(recipe.name)
        return bitstream

    def save(self, recipe: Recipe, bitstream: Bitstream) -> None:
        if recipe.name not in self._there:
            write_stream(self._folder, recipe.name, bitstream, self._confirm)
            self._there.add(recipe.name)
