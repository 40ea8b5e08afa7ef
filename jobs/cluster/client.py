"""Ray's Jobs API, from the user's machine."""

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
_MOST_SILENT_POLLS = 30

# The first Python that has simctl. The client's own serves a cluster whose environment was never
# activated, if it is at the same path.
_ENTRYPOINT = (
    "for python in python python3 {own}; do "
    '"$python" -c "import simctl" 2>/dev/null && exec "$python" -m simctl job; done; '
    'echo "Error: simctl is not installed on the cluster, or not for the python on its PATH."; '
    "exit 2"
)


@dataclass(frozen=True)
class Job:
    id: str
    # PENDING, RUNNING, SUCCEEDED, FAILED or STOPPED.
    state: str
    ended: bool
    exit_status: int | None
    started: datetime | None
    sweep: str
    output: str
    # Ray's account of the state.
    message: str


class JobsClient:
    def __init__(self, address: str) -> None:
        if not address.startswith(("http://", "https://")):
            raise ClusterError(
                f"--address needs a URL such as http://127.0.0.1:8265, not {address}."
            )
        self._address = address
        logging.getLogger("ray.dashboard.modules.dashboard_sdk").setLevel(logging.ERROR)
        logging.getLogger("ray").setLevel(logging.ERROR)
        # Ray lets these two override the address that it is given.
        with self._explained(), variables({"RAY_ADDRESS": None, "RAY_API_SERVER_ADDRESS": None}):
            self._client = JobSubmissionClient(address)

    def submit(self, request: Request) -> str:
        with tempfile.TemporaryDirectory() as folder:
            request.write(Path(folder))
            with self._explained():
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
        with self._explained(job_id):
            return _job(self._client.get_job_info(job_id))

    def jobs(self) -> list[Job]:
        """Ours, oldest first."""
        with self._explained():
            found = sorted(self._client.list_jobs(), key=lambda details: details.start_time or 0)
        return [_job(details) for details in found if "simctl_sweep" in (details.metadata or {})]

    def log(self, job_id: str) -> str:
        with self._explained(job_id):
            text: str = self._client.get_job_logs(job_id)
        return text

    def follow(self, job_id: str) -> Iterator[str]:
        """The log's lines, until the job ends. A short break in the connection is sat out."""
        shown, silent, ended = 0, 0, self.job(job_id).ended
        while True:
            try:
                ended, text, silent = self.job(job_id).ended, self.log(job_id), 0
            except ClusterError:
                ended, text, silent = False, "", silent + 1
                if silent == _MOST_SILENT_POLLS:
                    raise
            whole = text[shown : None if ended else text.rfind("\n") + 1]
            shown += len(whole)
            yield from whole.splitlines()
            if ended:
                return
            time.sleep(_POLL_SECONDS)

    def stop(self, job_id: str) -> Job:
        """Returns once the job has ended."""
        with self._explained(job_id):
            self._client.stop_job(job_id)
        while not (job := self.job(job_id)).ended:
            time.sleep(_POLL_SECONDS / 4)
        return job

    @contextmanager
    def _explained(self, job_id: str | None = None) -> Iterator[None]:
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


def _job(details: Any) -> Job:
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
