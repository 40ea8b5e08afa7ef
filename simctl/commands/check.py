"""`simctl check` validates a sweep and its inputs, and estimates how long it will take."""

from typing import TYPE_CHECKING, Annotated

import typer

from simctl.commands.arguments import Assignments, SweepName
from simctl.doubts import TRACE_REPEATS, advice_on_traces, calls_text, in_a_note
from simctl.terminal.messages import counted, duration, say, tell

if TYPE_CHECKING:
    from jobs.execution.samples import Samples
    from jobs.planning.plan import Plan

# Predictions are suggested for a sweep that takes a core longer than this.
_SLOW_SECONDS = 30


def check(
    sweep: SweepName,
    assignments: Assignments = None,
    estimate: Annotated[
        bool, typer.Option(help="Estimate the time from a sample, which takes some seconds.")
    ] = True,
) -> None:
    """Validate a sweep and its inputs, count its points and trials, and estimate its time."""
    from jobs.execution.samples import Samples
    from simctl.sweeps import plan_for

    plan = plan_for(sweep, assignments)
    points = len(plan.points)
    trials = plan.sweep.run.trials
    if isinstance(trials, int):
        # With none asked for, a point that needs no predictions has as many trials instead.
        count = (
            points * trials or (points - len(plan.predicted_points)) * plan.sweep.run.predictions
        )
        work = counted(count, "trial") + f" ({trials:,} a point)" * bool(trials)
    else:
        work = f"{points * trials.min:,} to {counted(points * trials.max, 'trial')}"
        metric = plan.sweep.run.judged_metric(trials)
        work += f" (each point until ±{trials.precision:g} {metric.unit or metric.name.upper()})"
    if predicted := len(plan.predicted_points):
        run = plan.sweep.run
        at_most = "up to " if run.is_thrifty else ""
        work += f", and {at_most}{counted(predicted * run.predictions, 'prediction')}"
    tell(f"{counted(points, 'point')}, {counted(plan.encodings, 'encoding')}, {work}")
    _tell_of_goal(plan)
    for line in plan.planner.descriptions():
        tell(line)
    _tell_of_calls(plan)
    samples = Samples(plan)
    if untried := samples.look_for_harms():
        say(
            f"Note: Only the run will tell if {counted(untried, 'more point')} suffer without loss."
        )
    if estimate:
        _tell_of_time(samples)


def _tell_of_goal(plan: "Plan") -> None:
    """Prints how the sweep's goal was read, if it has one."""
    from jobs.sweep.choices import choice_keys, conditions_of

    sweep = plan.sweep
    if not (goal := sweep.run.goal):
        return
    aim = f"the {'most' if goal.maximise else 'least'} {sweep.run.known[goal.objective].column}"
    tell("Goal: " + ", ".join([aim, *map(str, goal.bounds(sweep.run.known))]))
    conditions = counted(len(conditions_of(goal, sweep.document, sweep.points)), "condition")
    tell(f"Choices: {', '.join(choice_keys(goal, sweep.document)) or 'none'}, in {conditions}")
    tell("The counts and times are without the goal, which drops choices and confirms a winner.")


def _tell_of_time(samples: "Samples") -> None:
    """Prints how long the sweep would take on this machine."""
    from jobs.cluster.environment import local_cores
    from jobs.execution.estimate import estimate

    plan = samples.plan
    encoding, fewest, most, left_out, predictable = estimate(samples)
    if left_out == len(plan.points):
        tell("The time cannot be estimated: no point could be timed.")
        return
    cores = local_cores()
    # An encoding cannot be shared among cores.
    on_all_cores = encoding / min(cores, plan.encodings or 1)
    text = (
        f"About {_span(on_all_cores + fewest / cores, on_all_cores + most / cores)} on "
        f"{counted(cores, 'core')} here, start-up apart: {duration(encoding)} of encoding and "
        f"{_span(fewest, most)} of trials on one"
    )
    tell(
        text
        + f", not counting {counted(left_out, 'point')} that could not be timed" * bool(left_out)
    )
    if not plan.sweep.run.predictions and predictable > max(most / 2, _SLOW_SECONDS):
        say(
            "Note: Most of that time is in trials that can be predicted. With --set "
            "predictions=100000 and a rule for stopping, or with fewer trials, the same intervals "
            "may come far sooner."
        )


def _span(shortest: float, longest: float) -> str:
    return " to ".join(dict.fromkeys([duration(shortest), duration(longest)]))


def _tell_of_calls(plan: "Plan") -> None:
    """Prints how many separate calls each trace holds, and warns if they are too few to trust."""
    from jobs.analysis.trace_calls import calls_in_plan
    from jobs.statistics.moments import MIN_TRIALS_TO_TRUST
    from jobs.statistics.trust import CALLS_PER_TRIAL, Doubt
    from jobs.sweep.labels import column_name

    trials = plan.sweep.run.trials
    calls = []
    for trace, length in calls_in_plan(plan):
        calls.append(trace.length / length)
        each = f"{length:,.0f} {trace.unit}"
        tell(f"{trace.name} holds {calls_text(calls[-1])} separate calls, of about {each}")
    of_capacity = {point.capacity_trace: point for point in plan.points}
    for capacity, point in of_capacity.items():
        if capacity:
            calls.append(capacity.duration_ms / point.duration_ms)
            each = f"{point.duration_ms / 1000:.3g} s"
            tell(f"{capacity.name} holds {calls_text(calls[-1])} separate calls, of {each}")
    needed = CALLS_PER_TRIAL * max(
        trials if isinstance(trials, int) else trials.min, MIN_TRIALS_TO_TRUST
    )
    if calls and min(calls) < needed:
        swept = list(map(column_name, plan.sweep.document.swept_keys))
        say(
            f"Note: {in_a_note(Doubt.SHORT_TRACE)} To stand alone, it would need {needed:,} "
            f"calls: {CALLS_PER_TRIAL} for each trial, or {needed / min(calls):,.1f} times its "
            "length. " + f"{TRACE_REPEATS} " * (min(calls) < 1) + advice_on_traces(swept)
        )
