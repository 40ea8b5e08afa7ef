"""Keeps `goal.parquet`, the answer to the goal of the last run in a result folder."""

from enum import StrEnum

import pyarrow as pa

from jobs.base.location import Location
from jobs.store.lock import CheckLock
from jobs.store.parts import read_part, write_parquet

NAME = "goal.parquet"


class Outcome(StrEnum):
    """How a choice ended. They are listed in the order of the answer's rows."""

    WINNER = "winner"
    # It cannot be told from the winner.
    TIED = "tied"
    # It is the best that clearly meets the bounds, which the winner does not clearly.
    SAFE = "safe"
    # It won the race, and then its fresh trials broke a bound.
    UNCONFIRMED = "unconfirmed"
    # It is not beaten, and its figures break a bound, though not clearly.
    BORDERLINE = "borderline"
    BEATEN = "beaten"
    OUT_OF_BOUNDS = "out of bounds"
    # No trial has a value of one of the goal's columns.
    NO_VALUE = "no value"
    FAILED = "failed"


# A goal gives up on these early, so they have few trials.
DROPPED = (Outcome.BEATEN, Outcome.OUT_OF_BOUNDS)


def read_answer(folder: Location) -> pa.Table | None:
    """Returns a row for each choice, or None unless the last run had a goal and has ended."""
    table = read_part(folder / NAME) if (folder / NAME).is_file() else None
    return table or None


def final_outcomes(folder: Location) -> dict[str, str]:
    """Returns the outcome of each point that has all the trials that the goal wanted, by id."""
    answer = read_answer(folder)
    rows = answer.select(["point", "outcome"]).to_pylist() if answer else []
    return {row["point"]: row["outcome"] for row in rows if row["outcome"] != Outcome.FAILED}


def write_answer(folder: Location, table: pa.Table, check_lock: CheckLock = lambda: None) -> None:
    write_parquet(folder / NAME, table, check_lock)


def remove_answer(folder: Location, check_lock: CheckLock) -> None:
    """Deletes the answer. Where object storage grants no right to, it leaves one without rows."""
    if (folder / NAME).is_file() and not (folder / NAME).delete():
        write_answer(folder, pa.table({"point": pa.array([], pa.string())}), check_lock)
