"""A user's own concealment."""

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

    It works on copies, of which only the lost macroblocks are kept.
    """

    model_config = ConfigDict(extra="allow")
    kind: Literal["plugin"] = "plugin"
    _script: Script = PrivateAttr()

    def loaded(self, locate: Callable[[str], Path]) -> Self:
        loaded = self.model_copy()
        loaded._script = Script.read(self.path, locate(self.path))
        loaded._script.check("conceal", _ARGUMENTS, self.given, "decoder.concealment")
        return loaded

    @property
    def digest(self) -> str:
        return self._script.digest

    def conceal(self, receivers: Receivers) -> None:
        grid, script, options = receivers.grid, self._script, self.given
        size, shape = Size(16 * grid.columns, 16 * grid.rows), (grid.rows, grid.columns)
        holes = receivers.macroblock_info["mode"] == LOST
        for receiver in np.flatnonzero(holes.any(axis=1)):
            current, lost = receivers.current[receiver][np.newaxis], holes[receiver][np.newaxis]
            previous = receivers.stored[receivers.starts[receiver, 0] :][: current.size].copy()
            picture, macroblocks = current.copy(), receivers.macroblock_info[receiver]
            # What lies in a hole is left over from older pictures, and is none of its business.
            copy_where(lost, picture, previous[np.newaxis], grid)
            vectors = np.stack([macroblocks["vx"][:, 0], macroblocks["vy"][:, 0]], axis=1).astype(
                np.int64
            )
            planes = size.planes(picture[0]), size.planes(previous)
            known = lost.reshape(shape).copy(), vectors.reshape(*shape, 2)
            if script.call("conceal", *planes, *known, **options) is not None:
                raise SweepError(
                    f"{self.path}: conceal must write into picture, and return nothing."
                )
            copy_where(lost, current, picture, grid)
