"""Defines the work that a worker can be given, its outcomes, and the interface of a worker pool.

An encoding is the coded clip, parsed and ready for trials. Its recipe is everything that it depends
on.
"""

import traceback
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from codec.model.bitstream import Bitstream
from codec.video.source import SourceSettings
from jobs.base.errors import USER_ERRORS
from jobs.trials.harm import Harm
from jobs.trials.point import Point
from jobs.trials.recipe import Recipe
from jobs.trials.rows import Rows


@dataclass(frozen=True)
class Encode:
    """A request to encode a source clip by a recipe."""

    recipe: Recipe
    source: SourceSettings
    # If this is one prediction loop of a multiple description encoding, the key of that encoding.
    whole: str | None = None


@dataclass(frozen=True)
class Batch:
    """A request to run consecutive trials of one point."""

    point: Point
    trials: range
    # How many workers have died running these trials.
    crashes: int = 0


Work = Encode | Batch


@dataclass(frozen=True)
class Encoded:
    """The outcome of a successful `Encode`: the stream, and the time that the work took."""

    # This is None if the recipe has no parts.
    bitstream: Bitstream | None
    seconds: float


@dataclass(frozen=True)
class Scored:
    """The outcome of a successful `Batch`: the trials' rows, and the time that they took."""

    rows: Rows
    seconds: float
    # The part of that time that went into a table of scores, which later trials only read.
    filling_seconds: float = 0.0
    # What harms the point even without loss. Only the batch with trial 0 looks for that.
    harms: Sequence[Harm] | None = None


@dataclass(frozen=True)
class Failed:
    """The outcome of work that raised an exception. A retry would raise it again."""

    cause: str

    @classmethod
    def by(cls, error: BaseException) -> "Failed":
        """Returns the outcome for an exception. An unexpected one gets its type, file and line."""
        if isinstance(error, USER_ERRORS):
            return cls(str(error))
        frame = traceback.extract_tb(error.__traceback__)[-1]
        return cls(f"{type(error).__name__}: {error} ({frame.filename}, line {frame.lineno})")


@dataclass(frozen=True)
class Crashed:
    """The outcome of work whose process died, because of the work or with its machine."""

    cause: str


@dataclass(frozen=True)
class EncodingLost:
    """The outcome of a batch that could not start, because its encoding was on a lost machine."""


Outcome = Encoded | Scored | Failed | Crashed | EncodingLost


class Completion(NamedTuple):
    """A piece of work that has ended, with the worker that had it and its outcome."""

    worker: int
    work: Work
    outcome: Outcome


class Demand(NamedTuple):
    """The number of workers that the remaining work calls for."""

    # How many workers could be kept busy.
    useful: int
    # How many workers would have enough work to justify starting new machines.
    worth_machines: int


class Pool(Protocol):
    """A set of numbered workers, each of which does one piece of work at a time."""

    def resize(self, demand: Demand) -> None:
        """Starts or stops workers to suit the demand."""

    def workers(self) -> set[int]:
        """Returns the workers that have started, whether busy or idle."""

    def idle_workers(self) -> list[int]:
        """Returns the workers that can be given work now."""

    def encode(self, worker: int, work: Encode, cached_bitstreams: Sequence[Bitstream]) -> None:
        """Starts an encoding, which the pool then holds until it is released.

        If `cached_bitstreams` has the streams already, they are only parsed.
        """

    def run(self, worker: int, work: Batch) -> None:
        """Starts a batch of trials, whose encoding the pool must hold."""

    def release(self, key: str) -> None:
        """Frees the encoding with this key."""

    def wait(self, seconds: float) -> list[Completion]:
        """Returns the completions of work that has ended, waiting up to about `seconds` for one."""
