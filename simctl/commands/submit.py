"""`simctl submit` sends a sweep to a Ray cluster."""

from typing import Annotated

import typer

from simctl.commands.arguments import DEFAULT_JOBS_ADDRESS, Assignments, JobsAddress, SweepName
from simctl.commands.job_control import follow
from simctl.terminal.messages import say


def submit(
    sweep: SweepName,
    output: Annotated[
        str,
        typer.Option("--output", "-o", metavar="DIR", help="A URI, or a folder on the head node."),
    ],
    address: JobsAddress = DEFAULT_JOBS_ADDRESS,
    workers: Annotated[
        int | None,
        typer.Option(min=1, max=4096, help="At most this many.", show_default="all cores"),
    ] = None,
    assignments: Assignments = None,
    detach: Annotated[
        bool, typer.Option("--detach", help="Print the job's id, and do not follow its log.")
    ] = False,
) -> None:
    """Run a sweep as a job on a Ray cluster, continuing from whatever DIR holds."""
    from jobs.cluster.client import JobsClient
    from jobs.cluster.request import Request
    from simctl.sweeps import plan_for

    request = Request(plan_for(sweep, assignments), output, workers)
    request.check_upload()
    client = JobsClient(address)
    job_id = client.submit(request)
    say(f"Submitted. To follow it: simctl logs {job_id} --follow --address {address}")
    if detach:
        print(job_id)
    else:
        follow(client, job_id, address)
