"""A result folder as Python objects: data frames, comparisons, plots, replays and the report."""

import os
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import numpy as np
import pandas as pd
import pyarrow as pa

from jobs.analysis.comparison.averaging import averaged_over
from jobs.analysis.comparison.overview import Overview
from jobs.analysis.comparison.table import compare
from jobs.analysis.replay import Choice, replay
from jobs.base.location import Location
from jobs.store.answer import read_answer
from jobs.store.manifest import read_manifest
from jobs.store.parts import PICTURES, PREDICTIONS, TRIALS, Parts, read_part
from simctl.api.errors import Error, explained
from simctl.api.video import Video
from simctl.printout import comparison_printout, summary_printout
from simctl.terminal.tables import OutputFormat

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Keys = str | Sequence[str]


def load(folder: str | os.PathLike[str]) -> "Results":
    """Opens a result folder, or its URI, with the trials that it holds so far."""
    return Results(folder)


def results_of_run(folder: Location, summary: pa.Table) -> "Results":
    """Opens the folder that a run has just summarised, without reading its trials again."""
    results = Results.__new__(Results)
    results._take(Overview(folder, read_manifest(folder), summary))
    return results


class Results:
    """A result folder. Keys may be written as in a sweep, or as their columns are named."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        with explained():
            self._take(Overview.of(Location.of(os.fspath(folder))))

    def _take(self, overview: Overview) -> None:
        self._overview = overview
        self.folder: str = str(overview.folder)

    def __repr__(self) -> str:
        return summary_printout(self._overview).text

    @cached_property
    def summary(self) -> pd.DataFrame:
        """The summary, with a row for each point."""
        return self._overview.summary.to_pandas()

    @cached_property
    def goal(self) -> pd.DataFrame:
        """The answer to the sweep's `goal`: a row for each choice, with each winner first."""
        with explained():
            answer = read_answer(self._overview.folder)
        if not answer:
            raise Error(f"{self.folder} has no answer: its last run had no goal, or has not ended.")
        return answer.to_pandas()

    @cached_property
    def trials(self) -> pd.DataFrame:
        """A row for each trial, sorted by point and trial."""
        return self._read(TRIALS, "trial")

    @cached_property
    def predictions(self) -> pd.DataFrame:
        """A row for each prediction, sorted by point and trial. What is not predicted is null."""
        return self._read(PREDICTIONS, "trial")

    @cached_property
    def pictures(self) -> pd.DataFrame:
        """A row for each picture of each trial. The sweep must have had `record: pictures`."""
        if not self._overview.manifest.sweep.measures.pictures:
            raise Error(f"{self.folder} has no rows of pictures: its sweep needs record: pictures.")
        return self._read(PICTURES, "trial", "picture")

    def compare(
        self,
        baseline: str | float | None = None,
        *,
        across: str | None = None,
        metric: str = "psnr",
        best_over: Keys = (),
        mean_over: Keys = (),
        rate: Literal["wire", "source"] = "wire",
    ) -> pd.DataFrame:
        """Returns what `simctl compare` prints. The first scheme is the default baseline.

        With `across`, it compares the values of that swept key, and `baseline` is one of them.
        """
        with explained():
            overview = averaged_over(self._overview.judged_by(metric), _listed(mean_over))
            table = compare(overview, baseline, metric, _listed(best_over), rate, across=across)
            return table.to_pandas()

    def table(
        self,
        kind: Literal["summary", "compare"] = "summary",
        *,
        format: Literal["markdown", "latex", "table"] = "markdown",
        baseline: str | float | None = None,
        across: str | None = None,
        metric: str | None = None,
        best_over: Keys = (),
        mean_over: Keys = (),
        rate: Literal["wire", "source"] | None = None,
    ) -> str:
        """Returns the table of `simctl summary` or `simctl compare`, as text for a paper."""
        if format not in ("markdown", "latex", "table"):
            raise Error(f"format is markdown, latex or table, not {format}.")
        if kind not in ("summary", "compare"):
            raise Error(f"The table is summary or compare, not {kind}.")
        if kind == "summary" and (baseline, across, rate) != (None, None, None):
            raise Error('baseline, across and rate act only on table("compare").')
        form, keys = OutputFormat(format), _listed(best_over)
        with explained():
            # The summary's doubts are about the metric that it was made for.
            overview = Overview.of(self._overview.folder, metric) if metric else self._overview
            overview = averaged_over(overview, _listed(mean_over))
            if kind == "summary":
                return summary_printout(overview, form, keys).text
            return comparison_printout(overview, form, baseline, across, metric, keys, rate).text

    def plot(
        self,
        x: str | None = None,
        *,
        metric: str = "psnr",
        kind: Literal["curve", "difference", "distribution"] = "curve",
        percentile: float | None = None,
        baseline: str | None = None,
        best_over: Keys = (),
        mean_over: Keys = (),
        where: Mapping[str, object] | None = None,
        ax: "Axes | Sequence[Axes] | None" = None,
    ) -> "Figure":
        """Plots a metric against a swept key, by default the first, or against `kbps_wire`.

        A curve is of the mean over trials, or of a `percentile`. A difference is paired, and from
        the `baseline`. A distribution is over trials, or for `delay_ms` over pictures. `where`
        keeps the points with some swept values, and `ax` is your own axes, one for each panel.
        """
        from simctl.plots import kinds
        from simctl.plots.curves import quality_figure

        if kind not in ("curve", "difference", "distribution"):
            raise Error(f"kind is curve, difference or distribution, not {kind}.")
        is_of_pictures = metric == "delay_ms"
        refusals = {
            'delay_ms needs kind="distribution". For a curve, give delay_ms_p95': is_of_pictures
            and kind != "distribution",
            f"A {kind} takes no percentile": percentile is not None and kind != "curve",
            'A baseline needs kind="difference"': baseline and kind != "difference",
            "A distribution has its metric on the x axis, and takes no x": x
            and kind == "distribution",
            "Percentiles and distributions are of one point's trials, and take no mean_over": (
                mean_over and (percentile is not None or kind == "distribution")
            ),
        }
        for complaint in filter(refusals.get, refusals):
            raise Error(f"{complaint}.")
        bests, axes = _listed(best_over), [] if ax is None else list(np.ravel(np.array(ax)))
        with explained():
            overview = self._overview.judged_by(None if is_of_pictures else metric)
            overview = averaged_over(kinds.only(overview, where or {}), _listed(mean_over))
            if kind == "distribution":
                return kinds.distributions(overview, metric, bests, axes)
            column, instead = overview.metric(metric), None
            if kind == "difference":
                instead = kinds.differences(overview, column, baseline, bests)
            elif percentile is not None:
                instead = kinds.percentiles(overview, column, percentile)
            return quality_figure(overview, x, column, bests, "", instead, axes).figure

    def replay(
        self,
        point: str | None = None,
        trial: int | Literal["worst", "median"] = "median",
        *,
        trust_plugins: bool = False,
        scored: bool = False,
    ) -> Video:
        """Decodes one trial again, and returns what its viewer saw.

        `point` is an id or its first letters, and a folder of one point needs none. A plug-in that
        you have never run or checked is run only with `trust_plugins`. Under `playout: wait` the
        video has the stalls as they were seen, unless the `scored` pictures are asked for.
        """
        with explained():
            found = replay(self._overview.folder, point, _choice(trial), trust_plugins)
            return Video(found, scored)

    def side_by_side(
        self,
        path: str | os.PathLike[str],
        *points: str,
        trial: int | Literal["worst", "median"] = "median",
        trust_plugins: bool = False,
    ) -> int:
        """Writes one trial of several points as MP4, or its time lines as PDF or PNG.

        A single point stands for all the schemes in its condition. Returns the trial's number.
        """
        from simctl.side_by_side.points import write_side_by_side

        with explained():
            arguments = self._overview, Path(path), points, _choice(trial), trust_plugins
            return write_side_by_side(*arguments)[0].replay.trial

    def report(
        self,
        baseline: str | None = None,
        *,
        best_over: Keys = (),
        mean_over: Keys = (),
        point: str | None = None,
        trust_plugins: bool = False,
        metric: str | None = None,
    ) -> str:
        """Writes `report.html` and its figures, and returns where it is.

        It compares by `metric`: by default that of the sweep's stopping rule, or else PSNR.
        """
        from simctl.report.contents import Choices
        from simctl.report.page import write_report

        choices = Choices(baseline, _listed(best_over), _listed(mean_over), point, trust_plugins)
        with explained():
            overview = Overview.of(self._overview.folder, metric) if metric else self._overview
            return str(write_report(overview, choices))

    def _read(self, name: str, *order: str) -> pd.DataFrame:
        with explained():
            tables = list(map(read_part, Parts(self._overview.folder / name).files()))
        if not tables:
            return pd.DataFrame()
        table = pa.concat_tables(tables, promote_options="permissive")
        return table.sort_by([(key, "ascending") for key in ("point", *order)]).to_pandas()


def _choice(trial: Choice) -> Choice:
    if isinstance(trial, str) and trial not in ("worst", "median"):
        raise Error(f"trial is a number, worst or median, not {trial}.")
    return trial if isinstance(trial, str) else int(trial)


def _listed(keys: Keys) -> Sequence[str]:
    return [keys] if isinstance(keys, str) else keys
