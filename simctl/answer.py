"""Puts the answer to a sweep's goal into sentences and tables, for a terminal or the report."""

import textwrap
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from codec.metrics.catalogue import Metric
from jobs.analysis.comparison.overview import grouped
from jobs.analysis.written import written
from jobs.base.location import Location
from jobs.goal.standing import Question
from jobs.store.answer import Outcome, read_answer
from jobs.store.manifest import read_manifest
from jobs.sweep.labels import column_name
from simctl.tables import Row, Table, label
from simctl.terminal.messages import counted
from simctl.terminal.tables import print_aligned, printable

_WIDTH = 100
_MAX_ROWS = 8
_LEFT_OUT = {Outcome.FAILED: "trials failed", Outcome.NO_VALUE: "no trial has the goal's columns"}


class Answer(NamedTuple):
    """The answer for one condition, and a table of its leading choices."""

    text: str
    table: Table


def answers_in(folder: Location) -> Iterator[Answer]:
    """Yields each condition's answer, or nothing if the folder holds no answer to a goal."""
    choices, manifest = read_answer(folder), read_manifest(folder)
    if not (choices and manifest.sweep.goal):
        return
    question = Question.of(manifest.sweep.goal, manifest.lacks_reference, manifest.sweep.known)
    stored = {point.point: point for point in manifest.points}
    columns = {key: column_name(key) for key in ("scheme", *manifest.swept_keys)}
    for (condition,), rows in grouped(choices.to_pylist(), ["condition"]).items():
        keys = [key for key, name in columns.items() if len({row[name] for row in rows}) > 1]
        rows = _as_written(rows, list(map(column_name, keys)))
        text = " ".join([_verdict(rows, keys, question), *_qualifications(rows, keys)])
        srt_ms = stored[rows[0]["point"]].srt_latency_ms
        if rows[0]["outcome"] == Outcome.WINNER and srt_ms is not None:
            text += f" For the winner, SRT's own latency setting is {srt_ms:g} ms."
        text = f"At {condition}, {text}" if condition else text[0].upper() + text[1:]
        yield Answer(text, _table(rows[:_MAX_ROWS], keys, question.metrics))


def print_answer(folder: Location) -> None:
    """Prints the answer to the goal of the folder's last run, if that had one."""
    for text, table in answers_in(folder):
        print("", *textwrap.wrap(printable(text), _WIDTH, break_on_hyphens=False), "", sep="\n")
        print_aligned(*table)


def _as_written(rows: Sequence[Row], columns: Sequence[str]) -> list[Row]:
    """Returns the rows with these swept values as a sweep has them, such as `800k`."""
    texts = {name: written(name, [row[name] for row in rows]) for name in columns}
    return [
        row | {name: texts[name][at] for name in columns if row[name] is not None}
        for at, row in enumerate(rows)
    ]


def _name(row: Row, keys: Sequence[str]) -> str:
    values = {key: row[column_name(key)] for key in keys}
    parts = (f"{key}={label(value)}" for key, value in values.items() if value is not None)
    return ", ".join(part.removeprefix("scheme=") for part in parts) or "the only choice"


def _verdict(rows: Sequence[Row], keys: Sequence[str], question: Question) -> str:
    """Returns the sentence that names the winner, or says that there is none."""
    first = rows[0]
    bounds = " and ".join(map(str, question.bounds))
    if first["outcome"] in _LEFT_OUT:
        return "no choice could be judged."
    if first["outcome"] == Outcome.OUT_OF_BOUNDS:
        return f"no choice has {bounds}. The nearest is {_name(first, keys)}."
    if first["outcome"] != Outcome.WINNER:
        return (
            f"no choice was shown to have {bounds}, though {_name(first, keys)} comes too near "
            "to rule out."
        )
    unit = "prediction" if first["predictions_alone"] else "trial"
    aim = f"the {'most' if question.sign > 0 else 'least'} {question.objective.column}"
    figures = ", ".join(
        f"{metric.column} {_figure(first, metric)} {metric.unit}".rstrip()
        for metric in question.metrics
    )
    return (
        f"{aim}{f' with {bounds}' if bounds else ''} comes from {_name(first, keys)}. "
        f"On {counted(first['trials'], f'fresh {unit}')} it has {figures}."
    )


def _qualifications(rows: Sequence[Row], keys: Sequence[str]) -> Iterator[str]:
    """Yields a sentence on the other choices, and one on each limit of the answer."""
    first = rows[0]
    counts = Counter(row["outcome"] for row in rows)
    if counts.pop(Outcome.WINNER, 0):
        if tied := counts[Outcome.TIED]:
            yield f"{counted(tied, 'other choice')} cannot be told from it."
        if borderline := [row for row in rows if row["outcome"] == Outcome.BORDERLINE]:
            names = _name(borderline[0], keys)
            names = names if len(borderline) == 1 else counted(len(borderline), "choice")
            yield f"{names} may be better, but probably out of bounds."
        if not first["clearly_within"]:
            yield "These trials are too few to show clearly that it meets the bounds."
        for row in (row for row in rows if row["outcome"] == Outcome.SAFE):
            yield f"The best that clearly does is {_name(row, keys)}."
        if not first["interval_trusted"]:
            yield "Few of the winner's trials came to harm, so its intervals may be too narrow."
    if unconfirmed := counts[Outcome.UNCONFIRMED]:
        yield f"{counted(unconfirmed, 'choice')} won the race, and broke a bound on fresh trials."
    for outcome, cause in _LEFT_OUT.items():
        if counts[outcome]:
            yield f"The answer leaves out {counted(counts[outcome], 'choice')}, where {cause}."
    if any(row["predictions_alone"] for row in rows):
        yield "This rests on predictions alone, which no real trial has corrected."
    if any(row["holds_for"] for row in rows):
        yield "A trace is short, so this holds for that file, and may not for its network."
    if hidden := Counter(row["outcome"] for row in rows[_MAX_ROWS:]):
        listed = ", ".join(f"{count:,} {outcome}" for outcome, count in hidden.items())
        yield f"Not in the table: {listed}."


def _figure(row: Row, metric: Metric) -> str:
    value, high = row[metric.column], row[f"{metric.column}_high"]
    interval = "" if high is None else f" ±{high - value:.{metric.digits}f}"
    return "-" if value is None else f"{value:.{metric.digits}f}{interval}"


def _table(rows: Sequence[Row], keys: Sequence[str], metrics: Sequence[Metric]) -> Table:
    """Returns the fullest table of these choices that fits the width."""
    short = [key.rpartition(".")[2] for key in keys]
    short = [s if short.count(s) == 1 else column_name(k) for s, k in zip(short, keys, strict=True)]
    columns = list(map(column_name, keys))
    # Short headings come first, then an id in place of long labels, and last fewer bounds.
    layouts = [(columns, columns, metrics), (short, columns, metrics)]
    layouts += [(["point"], ["point"], metrics[:end]) for end in range(len(metrics), 0, -1)]
    for headings, labels, shown in layouts:
        header = [*headings, "outcome", "trials", *(metric.column for metric in shown)]
        cells = [
            [label(row[name]) for name in (*labels, "outcome", "trials")]
            + [_figure(row, metric) for metric in shown]
            for row in rows
        ]
        table = Table(header, cells, set(range(len(labels) + 1, len(header))))
        if table.width <= _WIDTH:
            break
    return table
