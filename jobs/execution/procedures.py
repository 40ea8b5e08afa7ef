"""Chooses the procedures of a run, and gives them what its folder holds already."""

from jobs.analysis.evidence import Evidence
from jobs.execution.allocation import Allocation, Stages
from jobs.execution.stopping import Allotter
from jobs.goal.answer import Races
from jobs.goal.standing import SCALE_COLUMNS, Question
from jobs.store.folder import ResultFolder
from jobs.store.parts import PREDICTIONS, TRIALS, Parts, rows_by_point
from jobs.sweep.run_settings import RunSettings, Stopping, meaningful
from jobs.trials.point import predicted_id
from jobs.trials.predictions.choice import predictions_per_trial


def stored_evidence(run: RunSettings, folder: ResultFolder) -> Evidence:
    """Returns the folder's values of the columns by which the run decides what to do."""
    evidence = Evidence(folder.points, _watched_columns(run, folder))
    if not run.trials:
        evidence.predicted_alone = {each.real_id for each in folder.predicted_points}
    planned = {point.id for point in folder.points}
    for name, id_of in ((TRIALS, str), (PREDICTIONS, predicted_id)) if evidence.columns else ():
        for table in Parts(folder.location / name).read(["point", "trial", *evidence.columns]):
            columns = {column: table[column].to_numpy() for column in ("trial", *evidence.columns)}
            for point, rows in (each for each in rows_by_point(table) if each[0] in planned):
                own = {column: values[rows] for column, values in columns.items()}
                evidence.take_in(id_of(point), own["trial"], own)
    return evidence


def allocation_for(
    run: RunSettings, folder: ResultFolder, evidence: Evidence, races: Races | None
) -> Allocation:
    """Returns what hands out the trials and predictions that the folder lacks."""
    predicted = {predicted_id(point): spans for point, spans in folder.predicted.items()}
    return Allocation(_procedures(run, folder, evidence, races), folder.stored | predicted)


def _watched_columns(run: RunSettings, folder: ResultFolder) -> list[str]:
    if run.goal:
        return [*Question.of(run.goal, folder.lacks_reference, run.known).columns, *SCALE_COLUMNS]
    metrics = [run.judged_metric(run.rule)] if isinstance(run.rule, Stopping) else []
    return [meaningful(metric, folder.lacks_reference).column for metric in metrics]


def _procedures(
    run: RunSettings, folder: ResultFolder, evidence: Evidence, races: Races | None
) -> list[Stages]:
    cheapness = {each.real_id: predictions_per_trial(each) for each in folder.predicted_points}
    allotter = Allotter(evidence, run.predictions, cheapness)
    if races:
        columns = races.question.columns
        return [allotter.with_predictions(r.run(), columns) for r in races.by_condition.values()]
    if not isinstance(rule := run.rule, Stopping):
        return [allotter.fixed(point.id, rule) for point in folder.points]
    [column] = _watched_columns(run, folder)
    return [allotter.until_precise(point.id, rule, column) for point in folder.points]
