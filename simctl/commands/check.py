"""`simctl check` validates a sweep and its inputs."""

from typing import TYPE_CHECKING

from simctl.commands.arguments import Assignments, SweepName
from simctl.terminal.messages import counted, say

if TYPE_CHECKING:
    from jobs.planning.plan import Plan


def check(sweep: SweepName, assignments: Assignments = None) -> None:
    """Validate a sweep and its inputs, and count its points, encodings and trials."""
    from simctl.sweeps import plan_for

    plan = plan_for(sweep, assignments)
    points = len(plan.points)
    trials = plan.sweep.run.trials
    if isinstance(trials, int):
        work = f"{counted(points * trials, 'trial')} ({trials:,} a point)"
    else:
        work = f"{points * trials.min:,} to {counted(points * trials.max, 'trial')}"
        work += f" (each point until ±{trials.precision:g} dB)"
    print(f"{counted(points, 'point')}, {counted(plan.encodings, 'encoding')}, {work}")
    for line in plan.planner.descriptions():
        print(line, flush=True)
    _tell_of_calls(plan)


def _tell_of_calls(plan: "Plan") -> None:
    """Prints how many separate calls each trace holds, and warns if they are too few to trust."""
    from jobs.analysis.trace_calls import calls_in_plan
    from jobs.statistics.moments import MIN_TRIALS_TO_TRUST
    from jobs.statistics.trust import CALLS_PER_TRIAL, Doubt

    trials = plan.sweep.run.trials
    calls = []
    for trace, length in calls_in_plan(plan):
        calls.append(trace.length / length)
        each = f"{length:,.0f} {trace.unit}"
        print(f"{trace.name} holds {calls[-1]:,.1f} separate calls, of about {each}")
    needed = CALLS_PER_TRIAL * max(
        trials if isinstance(trials, int) else trials.min, MIN_TRIALS_TO_TRUST
    )
    if calls and min(calls) < needed:
        say(f"Note: {Doubt.SHORT_TRACE} One trace alone would need {needed:,} calls.")
