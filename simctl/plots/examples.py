"""Draws one moment of a trial: the source, and what each point's viewer saw."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from codec.base.arrays import Bytes
from codec.model.decoding import DisplayedPicture
from codec.video.clip import Clip
from codec.video.mp4 import as_rgb
from jobs.analysis.same_trial import Followed
from simctl.plots.style import Captioned, Plot, set_title

_MARK = "#FF2BD6"


def pictures_figure(
    trials: Sequence[Followed], seconds: float, seen: Sequence[DisplayedPicture | None]
) -> Captioned:
    """Draws the pictures that were `seen` at this time, after the first trial's source."""
    source = trials[0].replay.source
    count = len(trials) + 1
    columns = count if count <= 4 else math.ceil(count / 2)
    rows = math.ceil(count / columns)
    shape = source.size.height / source.size.width / float(source.display.pixel_aspect)
    tall = 10.4 / columns * min(max(shape, 0.3), 1.5) + 0.45
    figure = Plot((10.4, tall * rows), layout="constrained")
    first, *grid = figure.subplots(rows, columns, squeeze=False).flat
    for axes in (first, *grid):
        axes.set_axis_off()
    _show(first, source.pictures[trials[0].picture_at(seconds)], source, "source")
    for axes, trial, shown in zip(grid, trials, seen, strict=False):
        if shown:
            replay = trial.replay
            quality = replay.metric.text(trial.quality[trial.picture_at(seconds)])
            if len(shown.concealed):
                padded = np.pad(replay.holes(shown.concealed), 1)
                y, x = (np.arange(-1, side - 1) for side in padded.shape)
                axes.contourf(x, y, padded, [0.5, 1.5], colors=_MARK, alpha=0.15)
                axes.contour(x, y, padded, [0.5], colors=_MARK, linewidths=1.2)
            _show(axes, shown.pixels, replay.source, f"{trial.label}: {quality}")
    caption = (
        f"Trial {trials[0].replay.trial} at {seconds:.2f} s, where these differ most. What was "
        "concealed in that picture is marked; other damage has spread from earlier pictures."
    )
    return Captioned("pictures", figure, caption)


def _show(axes: Axes, picture: Bytes, clip: Clip, title: str) -> None:
    axes.imshow(
        as_rgb(picture, clip),
        aspect=float(1 / clip.display.pixel_aspect),
        interpolation="none" if clip.size.width <= 480 else "antialiased",
    )
    set_title(axes, title)
