"""What a worker is asked to do, how that can end, and what a pool of workers must offer."""

import traceback
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from codec.model.bitstream import Bitstream
from codec.video.source import SourceSettings
from jobs.base.errors import USER_ERRORS
from jobs.trials.point import Point
from jobs.trials.recipe import Recipe
from jobs.trials.rows import Rows


@dataclass(frozen=True)
class Encode:
    recipe: Recipe
    source: SourceSettings
    # The key of the encoding that it is only a part of.
    whole: str | None = None


@dataclass(frozen=True)
class Batch:
    point: Point
    trials: range
    # How many workers have died running these trials.
    crashes: int = 0


Work = Encode | Batch


@dataclass(frozen=True)
class Encoded:
    bitstream: Bitstream
    seconds: float


@dataclass(frozen=True)
class Scored:
    rows: Rows
    seconds: float


@dataclass(frozen=True)
class Failed:
    """The work raised an exception, and would again."""

    cause: str

    @classmethod
    def by(cls, error: BaseException) -> "Failed":
        if isinstance(error, USER_ERRORS):
            return cls(str(error))
        frame = traceback.extract_tb(error.__traceback__)[-1]
        return cls(f"{type(error).__name__}: {error} ({frame.filename}, line {frame.lineno})")


@dataclass(frozen=True)
class Crashed:
    """Its process died: of the work, or with its machine."""

    cause: str


@dataclass(frozen=True)
class EncodingLost:
    """The batch could not start, for the only copy of its encoding went with a machine."""


Outcome = Encoded | Scored | Failed | Crashed | EncodingLost


class Report(NamedTuple):
    worker: int
    work: Work
    outcome: Outcome


class Demand(NamedTuple):
    """How many workers the backlog could keep busy, and how many are worth new machines."""

    useful: int
    worth_machines: int


class Pool(Protocol):
    """Workers, each doing one piece of work at a time."""

    def resize(self, demand: Demand) -> None: ...

    def workers(self) -> set[int]:
        """Those that are ready, busy or not."""

    def idle_workers(self) -> list[int]: ...

    def encode(self, worker: int, work: Encode, made_before: Sequence[Bitstream]) -> None:
        """Starts an encoding, which the pool then holds until it is released."""

    def run(self, worker: int, work: Batch) -> None: ...

    def release(self, key: str) -> None: ...

    def wait(self, seconds: float) -> list[Report]:
        """Whatever has ended, waiting at most about this long for the first."""
