"""Puts together what `simctl summary` and `simctl compare` print, in any format."""

import sys
from collections.abc import Collection, Sequence
from functools import partial
from typing import NamedTuple

import pyarrow as pa

from codec.metrics.catalogue import Metric
from jobs.analysis.comparison.baseline import baseline_of
from jobs.analysis.comparison.choice import summary_of_bests
from jobs.analysis.comparison.overview import Overview
from jobs.analysis.comparison.table import compare
from jobs.base.errors import StoreError
from jobs.base.location import Location
from jobs.store.manifest import read_manifest
from jobs.sweep.document import DEFAULT_SCHEME
from simctl.doubts import doubts_about_comparison, doubts_about_summary
from simctl.plots.units import words
from simctl.tables.columns import Column, Table, in_words, printable
from simctl.tables.comparison import calls_columns, comparison_columns, curve_columns
from simctl.tables.fitting import fitted, for_a_page
from simctl.tables.summary import id_column, summary_columns
from simctl.terminal.messages import NOTE, counted, say, wrapped
from simctl.terminal.tables import OutputFormat, data_text, laid_out

_SHORTEST_ID = 6


class Printout(NamedTuple):
    """The `text` for standard output, and its notes and title for standard error."""

    text: str
    notes: Sequence[str]
    title: str = ""

    def show(self) -> None:
        if self.title:
            say(wrapped(printable(self.title)))
        print(self.text, flush=True)
        for note in self.notes:
            print(wrapped(NOTE + printable(note), len(NOTE)), file=sys.stderr, flush=True)


def print_summary(folder: Location, summary: pa.Table) -> None:
    """Prints the summary that a run has just made."""
    summary_printout(Overview(folder, read_manifest(folder), summary)).show()


def summary_printout(
    overview: Overview, form: OutputFormat = OutputFormat.TABLE, best_over: Collection[str] = ()
) -> Printout:
    summary = summary_of_bests(overview, best_over)
    notes = doubts_about_summary(summary)
    if form.is_data:
        return Printout(data_text(form, summary.column_names, summary.to_pylist()), notes)
    columns = summary_columns(summary, overview.main_metric)
    if form is OutputFormat.TABLE:
        # `--point` takes the first letters of an id, if no other begins with them.
        ids = {point.point for point in overview.manifest.points}
        lengths = range(_SHORTEST_ID, max(map(len, ids)))
        length = next((n for n in lengths if len({each[:n] for each in ids}) == len(ids)), None)
        columns = [*id_column(summary, length), *columns]
    return Printout(laid_out(_table(overview, columns, form), form), notes)


def comparison_printout(
    overview: Overview,
    form: OutputFormat,
    baseline: str | float | None,
    across: str | None,
    metric: str | None,
    best_over: Collection[str],
    rate: str | None,
) -> Printout:
    """Without a `metric` it compares by PSNR, and calls by their stalls and delay too."""
    table = compare(overview, baseline, metric or "psnr", best_over, rate or "wire", across=across)
    against = baseline_of(overview, baseline, across, best_over)
    curves = curve_columns(table)
    if rate and not curves:
        raise StoreError(
            "--rate acts only on a metric of quality, where a quantiser or a bit rate is swept."
        )
    title = f"Differences from {against.name}, paired trial by trial."
    if form.is_data:
        text = data_text(form, table.column_names, table.to_pylist())
        return Printout(text, doubts_about_comparison(table), title)
    columns, metrics = comparison_columns(table), list[Metric]()
    if overview.manifest.has_calls and not metric:
        columns, metrics = calls_columns(table)
    marked = (
        [each._replace(is_subject=True) if each.name == against.column else each for each in some]
        for some in (columns, curves)
    )
    tables = [_table(overview, each, form) for each in marked if each]
    if form is not OutputFormat.TABLE:
        tables, title = [each._replace(notes=[title, *each.notes]) for each in tables], ""
    notes = doubts_about_comparison(table, metrics)
    if not curves and (alone := table["baseline_point"].null_count):
        notes.insert(
            0, f"The baseline lacks the values of {counted(alone, 'point')}. See --best-over."
        )
    return Printout("\n\n".join(laid_out(each, form) for each in tables), notes, title)


def _table(overview: Overview, columns: Sequence[Column], form: OutputFormat) -> Table:
    """Returns the columns fitted to a terminal, or else those that a paper needs, under words."""
    if overview.schemes == [DEFAULT_SCHEME]:
        columns = [each for each in columns if each.name != "scheme"]
    if form is OutputFormat.TABLE:
        return fitted(columns)
    return in_words(for_a_page(columns), partial(words, overview))
