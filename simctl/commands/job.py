"""The hidden command that `simctl submit` starts on a cluster."""

import logging
import shlex
import socket
from pathlib import Path

import typer

from simctl.commands.run import run_and_tell
from simctl.terminal.job_log import RESULTS_FOLLOW
from simctl.terminal.messages import EXIT_FAILED, say


def job() -> None:
    """Run the sweep that `submit` uploaded into the current folder."""
    from jobs.base.location import Location, is_uri, without_credentials
    from jobs.cluster.environment import driver_only_upload_variables, variables
    from jobs.cluster.request import Request
    from simctl.answer import print_answer
    from simctl.printout import print_summary
    from simctl.report.page import report_after_run

    # `submit` has made the same plan, and has given its notices.
    logging.disable(logging.WARNING)
    request = Request.read(Path.cwd())
    logging.disable(logging.NOTSET)
    # The current folder goes when the job does.
    output = request.output
    if not is_uri(output):
        output = str(Path.home() / Path(output).expanduser())
    with variables(driver_only_upload_variables()):
        result = run_and_tell(request.plan, output, request.workers, "auto")
    if page := report_after_run(request.plan, Location.of(output), result.summary):
        say(f"The report is {page}")
    print(RESULTS_FOLLOW)
    print_summary(Location.of(output), result.summary)
    print_answer(Location.of(output))
    print(*_fetching_instructions(without_credentials(output)), sep="\n")
    raise typer.Exit(EXIT_FAILED if result.failures else 0)


def _fetching_instructions(output: str) -> list[str]:
    """Returns the lines that say where the results are, and how to copy them from the cluster."""
    from jobs.base.location import is_uri

    place = output.removeprefix("file://")
    if is_uri(place):
        name = Path(place.partition("?")[0]).name
        return [
            f"\nThe results are in {output}. To bring them home:",
            f"  simctl fetch {shlex.quote(output)} -o {shlex.quote(name)}",
        ]
    there = shlex.quote(place.rstrip("/") + "/")
    here = shlex.quote(Path(place).name)
    return [
        f"\nThe results are in {place} on {socket.gethostname()}. To bring them home:",
        f"  rsync -a {socket.gethostname()}:{there} {here}",
        f"  ray rsync-down cluster.yaml {there} {here}    # if the cluster came from `ray up`",
    ]
