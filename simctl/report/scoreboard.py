"""Makes the table of the choices' figures, with its leaders marked and its doubts as footnotes."""

from collections.abc import Sequence
from string import ascii_lowercase
from typing import NamedTuple

from codec.metrics.catalogue import Metric
from jobs.analysis.comparison.overview import Row
from jobs.analysis.comparison.paired import UNEQUAL_RATES
from jobs.analysis.comparison.ranking import Contest, Ranking
from jobs.statistics.trust import Doubt
from jobs.store.answer import DROPPED
from jobs.sweep.call_metrics import MEDIANS
from simctl.doubts import advice_on_traces, in_a_note
from simctl.report.findings import topic_of
from simctl.report.standings import Standing
from simctl.tables.columns import number_formats


class Cell(NamedTuple):
    figure: str
    interval: str = ""
    is_best: bool = False
    # Why it is in doubt.
    reasons: tuple[str, ...] = ()


class Block(NamedTuple):
    """The rows of one condition, by the choices' names."""

    title: str
    rows: list[tuple[str, list[Cell]]]
    # How many of its choices have no row.
    hidden: int


class Footnote(NamedTuple):
    # A doubt that touches every figure has none.
    letter: str
    text: str


class Scoreboard(NamedTuple):
    # Each column's heading, and its unit.
    header: list[tuple[str, str]]
    blocks: list[Block]
    # The footnote of each doubt.
    marks: dict[str, Footnote]


def scoreboard(contest: Contest, standings: Sequence[Standing], are_choices: bool) -> Scoreboard:
    """Returns the table of these conditions. Only if their rows `are_choices` is any the best."""
    metrics = [ranking.metric for ranking in standings[0].rankings]
    has_srt = any(contest.overview.srt_latency_ms(r) is not None for r in contest.overview.rows)
    blocks = []
    for standing in standings:
        leading = standing.leading()
        if not are_choices:
            leading.sort(key=contest.overview.rows.index)
        columns = [_cells(contest, each, leading, are_choices) for each in standing.rankings]
        columns.append([Cell(f"{row['kbps_wire']:,.0f}") for row in leading])
        if has_srt:
            settings = (contest.overview.srt_latency_ms(row) for row in leading)
            columns.append([Cell("-" if ms is None else f"{ms:,.0f}") for ms in settings])
        names = (
            standing.names[row["point"]] + f": {row['stopped']}" * (row["stopped"] in DROPPED)
            for row in leading
        )
        rows = [(name, cells) for name, *cells in zip(names, *columns, strict=True)]
        blocks.append(Block(standing.title, rows, len(standing.names) - len(rows)))
    cells = [cell for block in blocks for _, own in block.rows for cell in own[: len(metrics)]]
    letters = iter(ascii_lowercase)
    marks = {
        reason: Footnote(
            "" if all(reason in cell.reasons for cell in cells) else next(letters),
            _explained(reason, contest.overview.keys),
        )
        for reason in dict.fromkeys(reason for cell in cells for reason in cell.reasons)
    }
    header = [(topic_of(metric), metric.unit) for metric in metrics]
    header += [("Rate on the wire", "kbit/s"), *[("SRT's own latency setting", "ms")] * has_srt]
    return Scoreboard(header, blocks, marks)


def _explained(reason: str, keys: Sequence[str]) -> str:
    if reason == Doubt.FEW_TRIALS:
        return f"The interval may be too narrow. {in_a_note(reason)}"
    return (
        f"{in_a_note(reason)} The ranking holds for the file. {advice_on_traces(keys)}"
        if reason == Doubt.SHORT_TRACE
        else reason
    )


def _cells(contest: Contest, ranking: Ranking, rows: list[Row], are_choices: bool) -> list[Cell]:
    metric = ranking.metric
    best = ranking.best if are_choices and len(ranking.best) < len(ranking.rows) else []
    rivals = zip(ranking.rows[1:], ranking.leads, strict=True)
    is_unequal = are_choices and any(lead.reason == UNEQUAL_RATES for _, lead in rivals)
    forms = number_formats(metric, [row[metric.column] for row in rows])
    cells = []
    for row, form in zip(rows, forms, strict=True):
        reasons = [
            contest.doubt(row, metric),
            is_unequal and row is ranking.rows[0] and UNEQUAL_RATES,
        ]
        texts = _texts(row, metric, form)
        cells.append(Cell(*texts, row in best, tuple(str(each) for each in reasons if each)))
    return cells


def _texts(row: Row, metric: Metric, form: str) -> tuple[str, str]:
    """Returns a figure and its interval. That of a median may be uneven, and so has both ends."""
    value, low, high = (row[metric.column + end] for end in ("", "_low", "_high"))
    if value is None:
        return "-", ""
    figure = f"{value:,{form}}"
    if high is None or low is None or (metric in MEDIANS and low == high):
        return figure, ""
    if metric in MEDIANS:
        return figure, f"{low:,{form}} to {high:,{form}}"
    return figure, f"±{high - value:,{form}}"
