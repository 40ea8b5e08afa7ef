"""Reads and writes `streams/`, the encoded bitstreams that a result folder's rows came from.

With these, a trial can be replayed and a run resumed even if the encoder has changed since.
"""

import logging
from collections.abc import Collection

from codec.model.bitstream import Bitstream
from jobs.base.encodings import packed, unpacked
from jobs.base.location import Location
from jobs.store.lock import CheckLock
from jobs.trials.recipe import Recipe

logger = logging.getLogger(__name__)

STREAMS = "streams"


def read_stream(folder: Location, name: str) -> Bitstream | None:
    """Returns the folder's stream of this name, or None if it is missing or damaged."""
    file = folder / STREAMS / name
    if not file.is_file():
        return None
    if not (bitstream := unpacked(file.read())):
        logger.warning("%s is damaged, so the clip is encoded again.", file)
    return bitstream


def write_stream(
    folder: Location, name: str, bitstream: Bitstream, check_lock: CheckLock = lambda: None
) -> None:
    if not folder.is_object_storage:
        (folder / STREAMS).make_folder()
    (folder / STREAMS / name).write(packed(bitstream), check_lock)


class KeptStreams:
    """Loads and saves a folder's streams during a run.

    Only the streams named in `in_use` are ever loaded. A stream is identified by its recipe, which
    is everything that the encoding depends on.
    """

    def __init__(self, folder: Location, in_use: Collection[str], check_lock: CheckLock) -> None:
        self._folder = folder
        self._in_use = in_use
        self._confirm = check_lock
        # The names of the streams that this run has loaded or saved, which need no writing.
        self._present: set[str] = set()

    def load(self, recipe: Recipe) -> Bitstream | None:
        """Returns the folder's stream for this recipe, or None if it has no usable one."""
        if recipe.name not in self._in_use:
            return None
        if bitstream := read_stream(self._folder, recipe.name):
            recipe.check_stream(bitstream)
            self._present.add(recipe.name)
        return bitstream

    def save(self, recipe: Recipe, bitstream: Bitstream) -> None:
        """Writes the stream to the folder, unless this run has already loaded or saved it."""
        if recipe.name not in self._present:
            write_stream(self._folder, recipe.name, bitstream, self._confirm)
            self._present.add(recipe.name)
