"""Reads and writes `manifest.json`, which says what a result folder holds and what made it.

The manifest lists the sweep, its input files, the software versions and every point.
"""

import json
from typing import Annotated, Any

import pyarrow as pa
from pydantic import BaseModel, Field, ValidationError

from codec.base.duration import Duration
from codec.metrics.catalogue import Metric
from jobs.base.errors import StoreError
from jobs.base.location import Location
from jobs.store.lock import CheckLock
from jobs.sweep.layers import flatten, selects
from jobs.sweep.run_settings import RunSettings, Stopping
from jobs.sweep.settings import PointSettings
from jobs.sweep.trial_metrics import is_fixed
from jobs.sweep.validation import point_settings, suggestion

NAME = "manifest.json"
FORMAT = "simctl-results"
FORMAT_VERSION = 1


class StoredInput(BaseModel):
    """A file that the sweep read, such as a clip, a loss trace or a plug-in."""

    # An absolute path, a URI, or a built-in clip's name.
    origin: str
    sha256: str


class StoredPoint(BaseModel):
    """The manifest's record of one point. The field `point` is its id."""

    point: str
    scheme: str
    # The point's values of the swept keys, by column name.
    labels: dict[str, bool | int | float | str | None]
    settings: dict[str, Any]
    # A hash of the source clip.
    clip_digest: str
    # The number of trials, or the stopping rule, of the last sweep that had this point.
    trials: int | Stopping | None = None
    # True if nothing about the point is random, so that all its trials are the same.
    certain: bool = False
    # The files in `streams/` that hold its encoding, one for each prediction loop.
    streams: list[Annotated[str, Field(pattern=r"^[0-9a-f]{32}$")]] = []
    # The number of pictures in the clip, the macroblocks in each, and the length of the loss trace
    # (in packets) or error pattern (in bits), if there is one. A folder need not record them.
    pictures: int | None = Field(None, ge=1)
    macroblocks: int | None = Field(None, ge=1)
    trace_length: int | None = Field(None, ge=1)
    # For a point with a network: the duration of a call, and that of any trace of capacity.
    call_ms: float | None = Field(None, gt=0)
    capacity_ms: float | None = Field(None, gt=0)

    @property
    def trace(self) -> str | None:
        """The path of the point's loss trace or bit error pattern, or None if it has neither."""
        channel = self.settings.get("channel")
        recorded = isinstance(channel, dict) and channel.get("kind") in ("trace", "pattern")
        return str(self.settings["channel"].get("path")) if recorded else None

    @property
    def traces(self) -> tuple[str, ...]:
        """Names the point's recordings: of losses or bit errors, and of capacity."""
        capacity = self.capacity_ms and str(flatten(self.settings).get("network.capacity.path"))
        return tuple(filter(None, (self.trace, capacity or None)))

    @property
    def srt_latency_ms(self) -> float | None:
        """SRT's own `latency` setting, if the point has `feedback: srt` and a deadline."""
        layer = flatten({key: self.settings.get(key) for key in ("feedback", "playout", "network")})
        latency, delay = layer.get("playout.latency"), layer.get("network.delay")
        if layer.get("feedback.kind") != "srt" or latency is None or delay is None:
            return None
        return float(Duration.parse(latency) - Duration.parse(delay))

    def is_certain_of(self, metric: Metric) -> bool:
        """Returns whether all the point's trials must give this metric the same value."""
        layer = flatten({key: self.settings.get(key) for key in ("feedback", "congestion")})
        has_feedback, adapts = selects(layer, "feedback"), selects(layer, "congestion")
        return self.certain or is_fixed(metric, has_feedback, adapts)

    def validated_settings(self) -> PointSettings:
        """Returns the settings as a model, with defaults for keys added since they were stored."""
        return point_settings(flatten(self.settings))


class StoredSweep(RunSettings, frozen=True, extra="ignore"):
    """The sweep that last ran in the folder, including any `--set` overrides."""

    name: str
    base: dict[str, Any]
    schemes: dict[str, dict[str, Any]]
    sweep: dict[str, list[Any]]


class Software(BaseModel):
    """The versions of simctl's code, its Python packages and the codec libraries."""

    code_version: str
    packages: dict[str, str]
    libraries: dict[str, dict[str, str]]

    def differs_from(self, other: "Software") -> bool:
        """Returns whether simctl, its packages or the libraries of a shared codec differ."""
        shared = self.libraries.keys() & other.libraries.keys()
        return (self.code_version, self.packages) != (other.code_version, other.packages) or any(
            self.libraries[codec] != other.libraries[codec] for codec in shared
        )


class Manifest(BaseModel):
    """The contents of `manifest.json`."""

    format: str = FORMAT
    format_version: int = FORMAT_VERSION
    code_version: str
    packages: dict[str, str]
    # Library versions by codec, for each library codec (such as H.264) that a point uses.
    libraries: dict[str, dict[str, str]] = {}
    # The model and the library's version, for each metric that has them, which is `vmaf`.
    metric_models: dict[str, dict[str, str]] = {}
    # Software that wrote some of the rows, and whose results later software has reproduced.
    earlier_software: list[Software] = []
    sweep: StoredSweep
    # Every key that any run in this folder has swept.
    swept_keys: list[str]
    # The swept keys that only some schemes sweep.
    scheme_keys: list[str] = []
    # The input files, by their paths as written in the sweep.
    inputs: dict[str, StoredInput]
    points: list[StoredPoint] = Field(min_length=1)

    @property
    def software(self) -> Software:
        return Software(
            code_version=self.code_version, packages=self.packages, libraries=self.libraries
        )

    @property
    def has_calls(self) -> bool:
        """Whether any point has a network. The folder's tables then have the columns of calls."""
        return any(point.call_ms for point in self.points)

    @property
    def lacks_reference(self) -> bool:
        """Whether any point sends the user's own stream, and scores it against its clean decode."""
        return any(
            each.get("encoder.codec") == "copy" and not each.get("source.reference")
            for each in (flatten(point.settings) for point in self.points)
        )

    def label_table(self) -> pa.Table:
        """Returns a table of `point`, `scheme` and the swept keys, with a row for each point."""
        columns = {
            "point": pa.array([point.point for point in self.points], pa.string()),
            "scheme": pa.array([point.scheme for point in self.points], pa.string()),
        }
        for name in self.points[0].labels:
            values: list[Any] = [point.labels[name] for point in self.points]
            columns[name] = _label_column(values)
        return pa.table(columns)


def _label_column(values: list[Any]) -> pa.Array:
    """Returns a swept key's values as a column: of strings, if their types are mixed."""
    kinds = {type(value) for value in values if value is not None}
    if not kinds:
        return pa.array(values, pa.float64())
    # A plug-in's option may be a number at one point and a word at the next.
    mixed = len(kinds) > 1 and kinds != {int, float}
    return pa.array([None if v is None else str(v) for v in values] if mixed else values)


def read_manifest(folder: Location) -> Manifest:
    """Returns a folder's manifest. Raises `StoreError` if it is missing or cannot be used."""
    file = folder / NAME
    if not file.is_file():
        raise StoreError(f"{folder} is not a result folder: it has no {NAME}.")
    try:
        data = json.loads(file.read())
    except (ValueError, RecursionError):
        raise StoreError(f"{file} is damaged, or not simctl's: it is not JSON.") from None
    if not isinstance(data, dict) or data.get("format") != FORMAT:
        raise StoreError(f"{folder} is not a result folder: its {NAME} is not simctl's.")
    if data.get("format_version") != FORMAT_VERSION:
        raise StoreError(
            f"{folder} has format version {data.get('format_version')}, and this simctl reads "
            f"version {FORMAT_VERSION}. Upgrade simctl."
        )
    try:
        return Manifest.model_validate(data)
    except ValidationError as error:
        where = ".".join(map(str, error.errors()[0]["loc"]))
        raise StoreError(f"{file} is damaged at {where}.") from None


def write_manifest(
    folder: Location, manifest: Manifest, check_lock: CheckLock = lambda: None
) -> None:
    (folder / NAME).write(manifest.model_dump_json(indent=1).encode(), check_lock)


def find_point(manifest: Manifest, prefix: str | None, folder: Location) -> StoredPoint:
    """Returns the one point whose id begins with `prefix`, or raises `StoreError`.

    If the folder has only one point, `prefix` may be None.
    """
    matching = [point for point in manifest.points if point.point.startswith(prefix or "")]
    if len(matching) == 1:
        return matching[0]
    if not prefix:
        found = f"{len(matching)} points: name one."
    elif matching:
        found = f"{len(matching)} points that begin with {prefix}."
    else:
        found = f"no point {prefix}.{suggestion(prefix, (p.point for p in manifest.points))}"
    raise StoreError(f"{folder} has {found} `simctl summary` lists them.")
