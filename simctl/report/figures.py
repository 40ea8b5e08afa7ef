"""Saves the report's figures as PDF and PNG, and prepares them for `figure.html`."""

import base64
import re
from collections.abc import Iterable
from typing import Any

from jobs.base.location import Location
from jobs.store.folder import FIGURES
from simctl.plots.style import Captioned

# The names of the metrics go between the braces.
_OUR_FIGURES = r"(({})-.*|call-[0-9]+|distribution|time|pictures)\.(pdf|png)"


def clear_figures(folder: Location, metrics: Iterable[str]) -> None:
    """Removes the figures of an earlier report, and leaves the user's own files."""
    folder.make_folder()
    ours = re.compile(_OUR_FIGURES.format("|".join(metrics)))
    for name in filter(ours.fullmatch, folder.names()):
        (folder / name).delete()


def saved(captioned: Captioned, folder: Location) -> dict[str, Any]:
    """Saves a figure as PNG and PDF, and returns what the page needs to show it."""
    figure = captioned.figure
    name = re.sub(r"[^\w-]", "_", captioned.name)
    picture = figure.rendered("png")
    # It has been laid out, which takes as long as drawing it.
    figure.set_layout_engine("none")
    (folder / f"{name}.png").write(picture)
    (folder / f"{name}.pdf").write(figure.rendered("pdf"))
    width = round(100 * figure.get_figwidth())
    return {"png": base64.b64encode(picture).decode(), "file": f"{FIGURES}/{name}", "width": width}
