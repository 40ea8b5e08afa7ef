"""Saves the report's figures as PDF and PNG, and prepares them for `figure.html`."""

import re
from collections.abc import Iterable
from io import BytesIO
from typing import Any

from matplotlib.transforms import Bbox
from PIL import Image

from jobs.base.location import Location
from jobs.store.folder import FIGURES
from simctl.plots.style import Captioned, columns_for, quietly
from simctl.plots.tiles import arrange, legend_entries

# The names of the metrics go between the braces.
_OUR_FIGURES = r"(({})-.*|call-[0-9]+|distribution|time|pictures)\.(pdf|png)"


def clear_figures(folder: Location, metrics: Iterable[str]) -> None:
    """Removes the figures of an earlier report, and leaves the user's own files."""
    folder.make_folder()
    ours = re.compile(_OUR_FIGURES.format("|".join(metrics)))
    for name in filter(ours.fullmatch, folder.names()):
        (folder / name).delete()


def saved(captioned: Captioned, folder: Location) -> dict[str, Any]:
    """Saves a figure as PNG and PDF, and returns what the page needs to show it.

    A figure of panels is cut into tiles, which the page wraps. Any other stays in one piece.
    """
    figure = captioned.figure
    name = re.sub(r"[^\w-]", "_", captioned.name)
    with quietly():
        tiles = arrange(figure) if figure.has_panels else []
        picture = figure.rendered("png")
        entries = legend_entries(figure) if tiles else []
    # It has been laid out, which takes as long as drawing it.
    figure.set_layout_engine("none")
    (folder / f"{name}.png").write(picture)
    (folder / f"{name}.pdf").write(figure.rendered("pdf"))
    whole = Image.open(BytesIO(picture))
    return {
        "file": f"{FIGURES}/{name}",
        "inches": figure.get_figwidth(),
        "columns": columns_for(len(tiles)),
        "tiles": [_cut(whole, tile) for tile in tiles] or [picture],
        "legend": [(_cut(whole, sample), words) for sample, words in entries],
    }


def _cut(whole: Image.Image, box: Bbox) -> bytes:
    """Returns a part of a picture as a PNG file. The box counts pixels from the lower left."""
    left, top = round(box.x0), max(round(whole.height - box.y1), 0)
    part = whole.crop((left, top, left + int(box.width + 0.01), top + int(box.height)))
    file = BytesIO()
    part.convert("RGB").save(file, "png", compress_level=3)
    return file.getvalue()
