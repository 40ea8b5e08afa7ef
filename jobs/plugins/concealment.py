"""Wraps a user's Python function as an error concealment method."""

from typing import ClassVar, Literal

import numpy as np
from pydantic import ConfigDict

from codec.model.macroblock import LOST
from codec.model.receivers import Receivers
from codec.resilience.concealment.base import Concealment
from codec.resilience.descriptions.filling import copy_where
from codec.video.size import Size
from jobs.plugins.options import PluginOptions


class ConcealmentPlugin(Concealment, PluginOptions):
    """Your own method: `conceal(picture, previous, lost, vectors)` fills the holes of `picture`.

    The function is given copies, and only what it writes in the lost macroblocks is kept.
    """

    model_config = ConfigDict(extra="allow")
    kind: Literal["plugin"] = "plugin"
    entries: ClassVar = ("conceal",)
    arguments: ClassVar = "picture, previous, lost, vectors"

    def conceal(self, receivers: Receivers) -> None:
        grid = receivers.grid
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
            if self.call(*planes, *lost_and_vectors) is not None:
                raise self.fault("conceal must write into picture, and return nothing.")
            copy_where(lost, current, picture, grid)
