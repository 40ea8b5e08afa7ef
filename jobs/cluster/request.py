"""Packs a sweep and its input files into the folder that `simctl submit` uploads to a cluster."""

import json
import shutil
from dataclasses import asdict, dataclass
from pathlib import Path

from codec.video.image_sequence import files_of
from jobs.base.errors import ClusterError
from jobs.base.versions import code_version, package_versions
from jobs.planning.inputs import Inputs
from jobs.planning.plan import Plan, make_plan
from jobs.sweep.document import Document
from jobs.sweep.expansion import expand
from jobs.trials.recipe import content_hash

REQUEST_FILE = "request.json"
# The Jobs API accepts 100 MiB, including the archive's overhead.
MAX_UPLOAD_BYTES = 98 << 20


@dataclass(frozen=True)
class Request:
    """A planned sweep to run on a cluster, with its result folder and any limit on workers."""

    plan: Plan
    output: str
    workers: int | None

    def check_upload(self) -> None:
        """Raises a ClusterError if the local input files are too large to upload."""
        files = self.plan.planner.inputs.own_files()
        sizes = {
            written: sum(each.stat().st_size for each in files_of(file))
            for written, file in files.items()
        }
        if sum(sizes.values()) > MAX_UPLOAD_BYTES:
            largest = max(sizes, key=sizes.__getitem__)
            name = files[largest].name
            raise ClusterError(
                f"The inputs take {sum(sizes.values()) / 2**20:.0f} MiB, and a job can upload "
                f"{MAX_UPLOAD_BYTES >> 20}. Put {largest} in object storage and name it as "
                f"s3://BUCKET/{name}, or copy it to the same path on the head node and name it as "
                f"{files[largest].resolve().as_uri()}."
            )

    def write(self, folder: Path) -> None:
        """Writes the request, and a copy of each local input file, into `folder`."""
        files = self.plan.planner.inputs.own_files()
        copies = {}
        for number, (written, file) in enumerate(files.items()):
            # The file keeps its name, because a raw clip's name gives its picture size.
            copies[written] = f"inputs/{number}/{file.name}"
            (folder / copies[written]).parent.mkdir(parents=True)
            for each in files_of(file):
                shutil.copyfile(each, (folder / copies[written]).with_name(each.name))
        content = {
            "version": code_version(),
            "packages": package_versions(),
            "points": _points_hash(self.plan),
            "document": asdict(self.plan.sweep.document),
            "copies": copies,
            "output": self.output,
            "workers": self.workers,
        }
        (folder / REQUEST_FILE).write_text(json.dumps(content), encoding="utf-8")

    @classmethod
    def read(cls, folder: Path) -> "Request":
        """Reads an uploaded request on the cluster, and plans its sweep again.

        Raises a ClusterError unless the code and the points' ids are the same as on the client.
        """
        content = json.loads((folder / REQUEST_FILE).read_text(encoding="utf-8"))
        if content["version"] != code_version():
            raise ClusterError(
                f"The cluster runs other simctl code ({code_version()}) than the client "
                f"({content['version']}). Install the same code on both: `simctl bundle` packs it."
            )
        document = Document(**content["document"])
        copies = {written: str(folder / copy) for written, copy in content["copies"].items()}
        plan = make_plan(expand(document), Inputs(document.folder, copies))
        if _points_hash(plan) != content["points"]:
            raise ClusterError(
                "The cluster reads the inputs differently from the client: a file that was not "
                f"uploaded differs, or PyAV does ({package_versions()['av']} there, "
                f"{content['packages']['av']} on the client). `simctl bundle` gives the nodes "
                "the client's versions."
            )
        return cls(plan, content["output"], content["workers"])


def _points_hash(plan: Plan) -> str:
    return content_hash([point.id for point in plan.points])
