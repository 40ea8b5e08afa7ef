"""Submits, follows and stops jobs on a cluster from the user's machine, through Ray's Jobs API."""

import logging
import secrets
import shlex
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from ray.exceptions import AuthenticationError
from ray.job_submission import JobSubmissionClient

from jobs.base.errors import ClusterError
from jobs.base.location import without_credentials
from jobs.cluster.actors import last_line
from jobs.cluster.environment import variables
from jobs.cluster.request import Request

_POLL_SECONDS = 1.0
_MAX_FAILED_POLLS = 30

# The job runs under the first Python that can import simctl. The client's own path is tried last,
# for a cluster that has its environment at the same path but never activated it.
_ENTRYPOINT = (
    "for python in python python3 {own}; do "
    '"$python" -c "import simctl" 2>/dev/null && exec "$python" -m simctl job; done; '
    'echo "Error: simctl is not installed on the cluster, or not for the python on its PATH."; '
    "exit 2"
)


@dataclass(frozen=True)
class Job:
    """The status of one submitted sweep."""

    id: str
    # PENDING, RUNNING, SUCCEEDED, FAILED or STOPPED.
    state: str
    ended: bool
    exit_status: int | None
    started: datetime | None
    sweep: str
    output: str
    # The first line of Ray's explanation of the state.
    message: str


class JobsClient:
    """A connection to a cluster's Jobs API. Its failures are raised as ClusterErrors."""

    def __init__(self, address: str) -> None:
        if not address.startswith(("http://", "https://")):
            raise ClusterError(
                f"--address needs a URL such as http://127.0.0.1:8265, not {address}."
            )
        self._address = address
        logging.getLogger("ray.dashboard.modules.dashboard_sdk").setLevel(logging.ERROR)
        logging.getLogger("ray").setLevel(logging.ERROR)
        # Ray lets these two variables override the address that it is given.
        with (
            self._as_cluster_error(),
            variables({"RAY_ADDRESS": None, "RAY_API_SERVER_ADDRESS": None}),
        ):
            self._client = JobSubmissionClient(address)

    def submit(self, request: Request) -> str:
        """Uploads the sweep with its input files, starts it, and returns the job's id."""
        with tempfile.TemporaryDirectory() as folder:
            request.write(Path(folder))
            with self._as_cluster_error():
                job: str = self._client.submit_job(
                    submission_id=f"simctl-{secrets.token_hex(4)}",
                    entrypoint=_ENTRYPOINT.format(own=shlex.quote(sys.executable)),
                    runtime_env={"working_dir": folder},
                    metadata={
                        "simctl_sweep": request.plan.sweep.document.name,
                        "simctl_output": without_credentials(request.output),
                    },
                )
        return job

    def job(self, job_id: str) -> Job:
        """Returns the current status of a job."""
        with self._as_cluster_error(job_id):
            return _job_from_details(self._client.get_job_info(job_id))

    def jobs(self) -> list[Job]:
        """Returns the jobs that simctl submitted to this cluster, oldest first."""
        with self._as_cluster_error():
            found = sorted(self._client.list_jobs(), key=lambda details: details.start_time or 0)
        return [
            _job_from_details(details)
            for details in found
            if "simctl_sweep" in (details.metadata or {})
        ]

    def log(self, job_id: str) -> str:
        """Returns a job's log so far."""
        with self._as_cluster_error(job_id):
            text: str = self._client.get_job_logs(job_id)
        return text

    def follow(self, job_id: str) -> Iterator[str]:
        """Yields a job's log lines until the job ends. A short loss of connection is tolerated."""
        characters_shown = 0
        failed_polls = 0
        ended = self.job(job_id).ended
        while True:
            try:
                ended = self.job(job_id).ended
                text = self.log(job_id)
                failed_polls = 0
            except ClusterError:
                ended = False
                text = ""
                failed_polls = failed_polls + 1
                if failed_polls == _MAX_FAILED_POLLS:
                    raise
            new_text = text[characters_shown : None if ended else text.rfind("\n") + 1]
            characters_shown += len(new_text)
            yield from new_text.splitlines()
            if ended:
                return
            time.sleep(_POLL_SECONDS)

    def stop(self, job_id: str) -> Job:
        """Stops a job, waits until it has ended, and returns its final status."""
        with self._as_cluster_error(job_id):
            self._client.stop_job(job_id)
        while not (job := self.job(job_id)).ended:
            time.sleep(_POLL_SECONDS / 4)
        return job

    @contextmanager
    def _as_cluster_error(self, job_id: str | None = None) -> Iterator[None]:
        try:
            yield
        except AuthenticationError:
            raise ClusterError(
                f"The cluster at {self._address} and this machine do not share a token. Run "
                "`ray get-auth-token` on the head node, and put it in ~/.ray/auth_token or "
                "RAY_AUTH_TOKEN here."
            ) from None
        except OSError:
            raise ClusterError(
                f"Ray's Jobs API does not answer at {self._address}. For a cluster from "
                "`ray up`, open its tunnel with `ray dashboard cluster.yaml`."
            ) from None
        except (RuntimeError, ValueError) as error:
            if job_id and "404" in str(error):
                raise ClusterError(
                    f"There is no job {job_id}. `simctl status` lists them."
                ) from None
            raise ClusterError(
                f"The cluster at {self._address} refused: {last_line(error)}"
            ) from None


def _job_from_details(details: Any) -> Job:
    metadata = details.metadata or {}
    return Job(
        id=details.submission_id,
        state=details.status.value,
        ended=details.status.is_terminal(),
        exit_status=details.driver_exit_code,
        started=datetime.fromtimestamp(details.start_time // 1000) if details.start_time else None,
        sweep=metadata.get("simctl_sweep", ""),
        output=metadata.get("simctl_output", ""),
        message=(details.message or "").partition("\n")[0],
    )
