"""Writes `report.html`, and each of its figures as PDF and PNG."""

import base64
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import jinja2
import pyarrow as pa

from jobs.analysis.comparison.overview import Overview
from jobs.base.location import Location
from jobs.planning.plan import Plan
from jobs.store.folder import FIGURES, REPORT
from jobs.store.manifest import Manifest, read_manifest
from jobs.sweep.text import yaml_text
from simctl.plots.style import Captioned
from simctl.report.contents import Choices, Contents
from simctl.terminal.messages import counted
from simctl.terminal.tables import printable

_TEMPLATE = Path(__file__).with_name("page.html")
# The names of the metrics go between the braces.
_OUR_FIGURES = r"(({})-.*|call-[0-9]+|distribution|time|pictures)\.(pdf|png)"


def write_report(
    overview: Overview, choices: Choices, inputs: Mapping[str, str] | None = None
) -> Location:
    """Writes the report, and returns where it is. `inputs` says where the sweep's files are now."""
    figures = overview.folder / FIGURES
    figures.refuse_link()
    sections = list(Contents(overview, choices, inputs or {}).sections())
    figures.make_folder()
    ours = re.compile(_OUR_FIGURES.format("|".join(overview.manifest.sweep.known)))
    for name in filter(ours.fullmatch, figures.names()):
        (figures / name).delete()
    trials = sum(row["trials"] for row in overview.rows)
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters["printable"] = printable
    page = environment.from_string(_TEMPLATE.read_text(encoding="utf-8")).render(
        manifest=overview.manifest,
        size=f"{counted(len(overview.rows), 'point')}, {counted(trials, 'trial')}",
        unfinished=sum(row["stopped"] == "unfinished" for row in overview.rows),
        sections=sections,
        mean_over=choices.mean_over,
        saved=lambda figure: _saved(figure, figures),
        **_as_yaml(overview.manifest),
    )
    (overview.folder / REPORT).write(page.encode())
    return overview.folder / REPORT


def report_after_run(plan: Plan, folder: Location, summary: pa.Table) -> Location | None:
    """Writes the report with its default choices. Returns None if no point has a trial."""
    # The replays load the clip for themselves, so the plan's copy would only double the memory.
    plan.planner.release_clip()
    inputs = {written: str(file) for written, file in plan.planner.inputs.found.items()}
    overview = Overview(folder, read_manifest(folder), summary)
    return write_report(overview, Choices(), inputs) if len(summary) else None


def _saved(captioned: Captioned, folder: Location) -> dict[str, Any]:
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


def _as_yaml(manifest: Manifest) -> dict[str, str]:
    """Returns the sweep, and the settings of each scheme's first point, as YAML texts."""
    sweep = manifest.sweep.model_dump(mode="json", exclude={"name"}, exclude_none=True)
    sweep = sweep.pop("base") | {key: value for key, value in sweep.items() if value != {}}
    settings = {point.scheme: point.settings for point in reversed(manifest.points)}
    return {"sweep": yaml_text(sweep), "settings": yaml_text(dict(reversed(settings.items())))}
