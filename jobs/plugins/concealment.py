"""Wraps a user's Python function as an error concealment method."""

from collections.abc import Callable
from pathlib import Path
from typing import Literal, Self

import numpy as np
from pydantic import ConfigDict, PrivateAttr

from codec.model.macroblock import LOST
from codec.model.receivers import Receivers
from codec.resilience.concealment.base import Concealment
from codec.resilience.descriptions.filling import copy_where
from codec.video.size import Size
from jobs.base.errors import SweepError
from jobs.plugins.options import PluginOptions
from jobs.plugins.script import Script

_ARGUMENTS = "picture, previous, lost, vectors"


class ConcealmentPlugin(Concealment, PluginOptions):
    """Your own method: `conceal(picture, previous, lost, vectors)` fills the holes of `picture`.

    The function is given copies, and only what it writes in the lost macroblocks is kept.
    """

    model_config = ConfigDict(extra="allow")
    kind: Literal["plugin"] = "plugin"
    _script: Script = PrivateAttr()

    def loaded(self, locate: Callable[[str], Path]) -> Self:
        """Returns a copy that holds the plug-in's source, after checking its signature."""
        loaded = self.model_copy()
        loaded._script = Script.read(self.path, locate(self.path))
        loaded._script.check("conceal", _ARGUMENTS, self.user_options, "decoder.concealment")
        return loaded

    @property
    def digest(self) -> str:
        """A hash of the plug-in's source."""
        return self._script.digest

    def conceal(self, receivers: Receivers) -> None:
        grid = receivers.grid
        script = self._script
        options = self.user_options
        size = Size(16 * grid.columns, 16 * grid.rows)
        shape = (grid.rows, grid.columns)
        is_lost = receivers.macroblock_info["mode"] == LOST
        for receiver in np.flatnonzero(is_lost.any(axis=1)):
            current = receivers.current[receiver][np.newaxis]
            lost = is_lost[receiver][np.newaxis]
            previous = receivers.stored[receivers.starts[receiver, 0] :][: current.size].copy()
            picture = current.copy()
            macroblocks = receivers.macroblock_info[receiver]
            # Lost macroblocks hold stale pixels from older pictures, which the plug-in must not
            # see. They are filled from the previous picture.
            copy_where(lost, picture, previous[np.newaxis], grid)
            components = [macroblocks["vx"][:, 0], macroblocks["vy"][:, 0]]
            vectors = np.stack(components, axis=1).astype(np.int64)
            planes = size.planes(picture[0]), size.planes(previous)
            lost_and_vectors = lost.reshape(shape).copy(), vectors.reshape(*shape, 2)
            if script.call("conceal", *planes, *lost_and_vectors, **options) is not None:
                raise SweepError(
                    f"{self.path}: conceal must write into picture, and return nothing."
                )
            copy_where(lost, current, picture, grid)
