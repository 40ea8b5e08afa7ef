"""Writes `report.html`, and each of its figures as PDF and PNG."""

import base64
from collections.abc import Mapping

import jinja2
import pyarrow as pa

from jobs.analysis.comparison.overview import Overview
from jobs.base.location import Location
from jobs.planning.plan import Plan
from jobs.store.folder import FIGURES, REPORT
from jobs.store.manifest import Manifest, read_manifest
from jobs.sweep.text import yaml_text
from simctl.report.contents import Choices, Contents
from simctl.report.figures import clear_figures, saved
from simctl.terminal.messages import counted
from simctl.terminal.tables import printable


def write_report(
    overview: Overview, choices: Choices, inputs: Mapping[str, str] | None = None
) -> Location:
    """Writes the report, and returns where it is. `inputs` says where the sweep's files are now."""
    figures = overview.folder / FIGURES
    figures.refuse_link()
    sections = list(Contents(overview, choices, inputs or {}).sections())
    clear_figures(figures, overview.manifest.sweep.known)
    trials = sum(row["trials"] for row in overview.rows)
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("simctl.report", "."),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["printable"] = printable
    environment.filters["base64"] = lambda data: base64.b64encode(data).decode()
    page = environment.get_template("page.html").render(
        manifest=overview.manifest,
        size=f"{counted(len(overview.rows), 'point')}, {counted(trials, 'trial')}",
        unfinished=sum(row["stopped"] == "unfinished" for row in overview.rows),
        sections=sections,
        saved=lambda figure: saved(figure, figures),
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


def _as_yaml(manifest: Manifest) -> dict[str, str]:
    """Returns the sweep, and the settings of each scheme's first point, as YAML texts."""
    sweep = manifest.sweep.model_dump(mode="json", exclude={"name"}, exclude_none=True)
    sweep = sweep.pop("base") | {key: value for key, value in sweep.items() if value != {}}
    settings = {point.scheme: point.settings for point in reversed(manifest.points)}
    return {"sweep": yaml_text(sweep), "settings": yaml_text(dict(reversed(settings.items())))}
