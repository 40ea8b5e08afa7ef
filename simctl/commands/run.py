"""`simctl run` runs a sweep."""

import signal
import time
from typing import TYPE_CHECKING, Annotated

import typer

from simctl.commands.arguments import Assignments, SweepName
from simctl.terminal.messages import EXIT_FAILED, EXIT_INTERRUPTED, say
from simctl.terminal.outcome import say_outcome

if TYPE_CHECKING:
    from jobs.planning.plan import Plan
    from jobs.run import RunResult


def run(
    sweep: SweepName,
    output: Annotated[
        str | None,
        typer.Option(
            "--output", "-o", metavar="DIR", help="A folder or URI.", show_default="results/NAME"
        ),
    ] = None,
    workers: Annotated[
        int | None,
        typer.Option(
            min=0,
            max=4096,
            help="At most this many; 0 stays in one process.",
            show_default="all cores",
        ),
    ] = None,
    assignments: Assignments = None,
    address: Annotated[
        str | None,
        typer.Option(metavar="HOST:PORT", help="Join this running Ray cluster, or auto."),
    ] = None,
    report: Annotated[bool, typer.Option(help="End by writing DIR/report.html.")] = True,
) -> None:
    """Run a sweep, continuing from whatever DIR holds, and print its summary."""
    if address and workers == 0:
        raise typer.BadParameter("--workers 0 runs without Ray, so --address cannot act.")

    from simctl.sweeps import plan_for

    plan = plan_for(sweep, assignments)
    output = output or f"results/{plan.sweep.document.name}"
    result = run_and_tell(plan, output, workers, address)

    from jobs.base.location import Location
    from simctl.answer import print_answer
    from simctl.printout import print_summary

    print_summary(Location.of(output), result.summary)
    say(f"The results are in {Location.of(output)}")
    if report:
        from simctl.report.page import report_after_run

        if page := report_after_run(plan, Location.of(output), result.summary):
            say(f"The report is {page}")
    print_answer(Location.of(output))
    raise typer.Exit(EXIT_FAILED if result.failures else 0)


def run_and_tell(
    plan: "Plan", output: str, workers: int | None, address: str | None
) -> "RunResult":
    """Runs the plan with its progress shown, and prints how it ended."""
    from jobs.base.errors import WriteError
    from jobs.base.location import Location
    from jobs.run import run_plan
    from simctl.terminal.progress import ProgressDisplay

    # A scheduler's SIGTERM deserves the same orderly end as Ctrl-C.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    start = time.monotonic()
    location = Location.of(output)
    try:
        with ProgressDisplay() as progress:
            result = run_plan(plan, location, workers, address, progress)
    except KeyboardInterrupt:
        say(f"Interrupted. Any finished trials are in {location}; the same command continues.")
        raise typer.Exit(EXIT_INTERRUPTED) from None
    except WriteError as error:
        say(f"Error: {error}")
        say("The rows written so far are kept, and the same command continues from them.")
        raise typer.Exit(EXIT_FAILED) from None
    say_outcome(result, str(location), time.monotonic() - start)
    return result
