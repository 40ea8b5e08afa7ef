"""`simctl status`, `logs` and `stop` act on jobs that were submitted to a cluster."""

from typing import TYPE_CHECKING, Annotated

import typer

from simctl.commands.arguments import DEFAULT_JOBS_ADDRESS, JobsAddress
from simctl.terminal.job_log import print_log, readable
from simctl.terminal.messages import EXIT_FAILED, EXIT_INTERRUPTED, EXIT_MISTAKE, say
from simctl.terminal.tables import print_aligned

if TYPE_CHECKING:
    from jobs.cluster.client import JobsClient

JobId = Annotated[str, typer.Argument(metavar="JOB", help="As `submit` and `status` print it.")]


def _client(address: str) -> "JobsClient":
    from jobs.cluster.client import JobsClient

    return JobsClient(address)


def status(
    job_id: Annotated[str | None, typer.Argument(metavar="[JOB]", show_default="all")] = None,
    address: JobsAddress = DEFAULT_JOBS_ADDRESS,
) -> None:
    """Show the state of one submitted job, or of all."""
    client = _client(address)
    jobs = [client.job(job_id)] if job_id else client.jobs()
    rows = [[job.id, job.state, str(job.started or "-"), job.sweep, job.output] for job in jobs]
    print_aligned(["job", "state", "started", "sweep", "output"], rows)
    if job_id and not jobs[0].ended:
        print(*[*readable(client.log(job_id).splitlines())][-1:])


def logs(
    job_id: JobId,
    address: JobsAddress = DEFAULT_JOBS_ADDRESS,
    keep_following: Annotated[
        bool, typer.Option("--follow", "-f", help="Go on until the job ends, and end as it does.")
    ] = False,
    raw: Annotated[bool, typer.Option("--raw", help="Keep all of Ray's own messages.")] = False,
) -> None:
    """Print a submitted job's log."""
    client = _client(address)
    if keep_following:
        follow(client, job_id, address, raw)
    lines = client.log(job_id).splitlines()
    for line in lines if raw else readable(lines):
        print(line)


def stop(job_id: JobId, address: JobsAddress = DEFAULT_JOBS_ADDRESS) -> None:
    """Stop a submitted job. Its finished trials stay, and submitting it again continues."""
    job = _client(address).stop(job_id)
    print(f"{job.id} {job.state}")


def follow(client: "JobsClient", job_id: str, address: str, raw: bool = False) -> None:
    """Prints the log as it grows, and exits with the job's own status."""
    try:
        lines = client.follow(job_id)
        print_log(lines if raw else readable(lines))
    except KeyboardInterrupt:
        say(f"The job goes on. To end it: simctl stop {job_id} --address {address}")
        raise typer.Exit(EXIT_INTERRUPTED) from None
    job = client.job(job_id)
    if job.state == "SUCCEEDED":
        raise typer.Exit
    # With these two statuses, the job has given its own reason.
    if job.exit_status not in (EXIT_FAILED, EXIT_MISTAKE):
        say(f"The job has {job.state.lower()}: {job.message} Submitting it again continues.")
    raise typer.Exit(EXIT_MISTAKE if job.exit_status == EXIT_MISTAKE else EXIT_FAILED)
