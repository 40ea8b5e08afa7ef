"""Ranks the choices that a report shows, and names them and their conditions in words."""

from collections.abc import Sequence
from typing import NamedTuple

from codec.metrics.catalogue import Metric
from jobs.analysis.comparison.overview import Row, grouped, values_of
from jobs.analysis.comparison.ranking import MAX_CHOICES, Contest, Ranking
from jobs.sweep.call_metrics import DELAY_P50, DELAY_P95, FROZEN_TIME, STALL_TIME, is_neutral
from jobs.sweep.choices import SCHEME
from simctl.plots.units import described


class Standing(NamedTuple):
    """One condition, with the ranking of its choices by each metric. The first sets their order."""

    title: str
    rankings: list[Ranking]
    # The name of each choice, by its row's `point`.
    names: dict[str, str]

    def leading(self, most: int = MAX_CHOICES) -> list[Row]:
        """Returns so many choices, best first. Each scheme's best and each leader come first."""
        rows = self.rankings[0].rows
        of_schemes = [own[0] for own in grouped(rows, [SCHEME]).values()]
        leaders = [row for each in self.rankings for row in each.rows[:1]]
        wanted = dict.fromkeys(row["point"] for row in (*of_schemes, *leaders, *rows))
        kept = list(wanted)[:most]
        return [row for row in rows if row["point"] in kept]


def ranked_metrics(contest: Contest) -> list[Metric]:
    """Returns the metrics that choices are ranked on, leaving out those that tell nothing."""
    overview = contest.overview
    measured = (overview.metric(each.name) for each in overview.manifest.sweep.measured)
    metrics = [overview.main_metric, overview.quality_metric]
    metrics += [overview.by_column[column] for column in measured]
    if overview.manifest.has_calls:
        metrics += [STALL_TIME, FROZEN_TIME, DELAY_P50]
        if any(row[DELAY_P95.column] != row[DELAY_P50.column] for row in overview.rows):
            metrics.append(DELAY_P95)
    by_column = {metric.column: metric for metric in metrics if not is_neutral(metric)}
    by_column = by_column or {"psnr_y": overview.by_column["psnr_y"]}
    return [m for m in by_column.values() if any(r[m.column] is not None for r in overview.rows)]


def standing_of(contest: Contest, rows: Sequence[Row], metrics: Sequence[Metric]) -> Standing:
    """Ranks the rows of one condition. If no condition has a choice, they may be all the rows."""
    overview = contest.overview
    differing = overview.varying([SCHEME, *overview.keys], rows)
    title = name_of(contest, rows[0], [k for k in contest.condition_keys if k not in differing])
    names = {row["point"]: name_of(contest, row, differing or [SCHEME]) for row in rows}
    return Standing(title, [contest.ranking(rows, metric) for metric in metrics], names)


def name_of(contest: Contest, row: Row, columns: Sequence[str]) -> str:
    """Returns a row's values of these columns in words, as in `erasure (k = 8)` or `5 % loss`."""
    keys = [column for column in columns if column != SCHEME]
    values = described(contest.overview, keys, values_of(row, keys))
    if SCHEME not in columns:
        return values
    return f"{row[SCHEME]} ({values})" if values else str(row[SCHEME])
