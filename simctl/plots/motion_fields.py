"""Draws fields of motion vectors over their picture."""

import math
from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.quiver import Quiver

from codec.base.arrays import Bytes
from codec.motion.estimators.base import MotionField

_PANEL_INCHES = 4
_MAX_ARROWS_ACROSS = 44
_CLOSEST_ARROWS = 8


def draw_fields(luma: Bytes, fields: Mapping[str, MotionField]) -> Figure:
    """Draws a panel for each field. An arrow points, to scale, to where its pixels came from."""
    columns = math.ceil(math.sqrt(len(fields)))
    rows = math.ceil(len(fields) / columns)
    tall = _PANEL_INCHES * min(luma.shape[0] / luma.shape[1], 2) + 0.3
    figure = Figure((_PANEL_INCHES * columns, tall * rows), dpi=130, layout="constrained")
    oldest = max(int(field.reference.max()) for field in fields.values())
    for number, (name, field) in enumerate(fields.items(), 1):
        axes = figure.add_subplot(rows, columns, number)
        axes.imshow(luma, cmap="gray", vmin=0, vmax=400)
        axes.set_title(name)
        axes.set_axis_off()
        arrows = _draw_arrows(axes, field, Normalize(0, max(oldest, 1)))
    if oldest:
        figure.colorbar(arrows, ax=figure.axes, label="reference (0 is the newest)", shrink=0.6)
    return figure


def _draw_arrows(axes: Axes, field: MotionField, ages: Normalize) -> Quiver:
    crowding = field.vx.shape[1] / _MAX_ARROWS_ACROSS
    every = math.ceil(max(_CLOSEST_ARROWS / field.spacing, crowding))
    shown = (slice(every // 2, None, every),) * 2
    y, x = ((np.arange(count)[shown[0]] + 0.5) * field.spacing - 0.5 for count in field.vx.shape)
    vectors = field.vx[shown] / 2, field.vy[shown] / 2, field.reference[shown]
    return axes.quiver(
        x, y, *vectors, angles="xy", scale_units="xy", scale=1, cmap="Wistia", norm=ages
    )
