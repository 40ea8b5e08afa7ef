"""Makes a race of each of a goal's conditions, and a table of their results."""

from typing import Any

import pyarrow as pa

from jobs.analysis.evidence import Evidence
from jobs.analysis.summary import INTERVAL
from jobs.goal.race import Race, Result
from jobs.goal.standing import Question
from jobs.store.answer import Outcome
from jobs.store.manifest import Manifest
from jobs.sweep.choices import conditions_of
from jobs.sweep.expansion import Sweep

# The columns between a choice's labels and its figures.
_COLUMNS = {
    "condition": pa.string(),
    "outcome": pa.string(),
    "trials": pa.int64(),
    "first_trial": pa.int64(),
    "clearly_within": pa.bool_(),
    "interval_trusted": pa.bool_(),
    "holds_for": pa.string(),
    "predictions_alone": pa.bool_(),
}


class Races:
    """The race of each condition. The `manifest` lists the sweep's points first, in its order."""

    def __init__(self, sweep: Sweep, manifest: Manifest, evidence: Evidence) -> None:
        assert sweep.run.goal
        self._manifest = manifest
        self._predicted_alone = evidence.predicted_alone
        self.question = Question.of(sweep.run.goal, manifest.lacks_reference, sweep.run.known)
        # Where predictions stand alone, half of them are kept to confirm the winner.
        trials = sweep.run.trials or max(sweep.run.predictions // 2, 1)
        conditions = conditions_of(sweep.run.goal, sweep.document, sweep.points)
        self.by_condition = {
            name: Race(
                [manifest.points[at] for at in choices], self.question, trials, evidence.series
            )
            for name, choices in conditions.items()
        }

    def answer(self) -> pa.Table:
        """Returns a row for each choice of the finished races, by condition and best first."""
        rows = [
            {"condition": name, "predictions_alone": point in self._predicted_alone, **_row(result)}
            for name, race in self.by_condition.items()
            for point, result in sorted(race.results.items(), key=lambda item: _rank(item[1]))
        ]
        positions = {each.point: at for at, each in enumerate(self._manifest.points)}
        table = self._manifest.label_table().take([positions[row["point"]] for row in rows])
        figures = (column + end for column in self.question.columns for end in INTERVAL)
        for name, kind in (_COLUMNS | dict.fromkeys(figures, pa.float64())).items():
            table = table.append_column(name, pa.array([row.get(name) for row in rows], kind))
        return table


def _rank(result: Result) -> tuple[int, float, float]:
    """Sorts by outcome, then by how far the bounds are missed, and then by merit."""
    standing = result.standing
    place = list(Outcome).index(result.outcome)
    if result.outcome in (Outcome.FAILED, Outcome.NO_VALUE):
        return place, 0, 0
    values = ((bound, standing.estimates[bound.metric].value) for bound in standing.bounds)
    misses = (
        abs(value - b.limit) / (b.limit or 1) for b, value in values if not b.is_met_by(value)
    )
    return place, sum(misses), -standing.merit


def _row(result: Result) -> dict[str, Any]:
    standing = result.standing
    row: dict[str, Any] = {"point": standing.point.point, "outcome": result.outcome.value}
    if result.outcome is Outcome.FAILED:
        return row
    for metric, figure in standing.estimates.items():
        row |= figure.columns(metric.column)
    return row | {
        "trials": len(standing.trials),
        "first_trial": standing.trials.start,
        "clearly_within": result.is_clearly_within,
        "interval_trusted": not any(figure.doubt for figure in standing.estimates.values()),
        "holds_for": standing.holds_for,
    }
