from simctl.commands.arguments import Assignments, SweepName, plan_for
from simctl.terminal.messages import counted


def check(sweep: SweepName, assignments: Assignments = None) -> None:
    """Validate a sweep and its inputs, and count its points, encodings and trials."""
    plan = plan_for(sweep, assignments)
    points, trials = len(plan.points), plan.sweep.run.trials
    print(
        f"{counted(points, 'point')}, {counted(plan.encodings, 'encoding')}, "
        f"{counted(points * trials, 'trial')} ({trials:,} a point)"
    )
    for line in plan.planner.descriptions():
        print(line)
