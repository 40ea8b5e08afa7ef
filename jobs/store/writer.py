"""Writes the rows of finished trials to the result folder while a sweep runs.

Rows are buffered, and flushed every few seconds into numbered Parquet files, called parts.
"""

import threading
import time
from types import TracebackType
from typing import Any, Self

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from codec.metrics.catalogue import Metrics
from jobs.base.location import Location
from jobs.store.lock import CheckLock
from jobs.store.parts import (
    COLUMNS_OF_CALLS,
    PICTURES,
    PREDICTIONS,
    TRIALS,
    Parts,
    columns_of,
    read_part,
    write_parquet,
)
from jobs.trials.rows import Columns, Rows

FLUSH_SECONDS = 2.0
# In object storage every flush leaves a file, so flushes grow rarer as a run goes on, up to this.
LONGEST_FLUSH_SECONDS = 60.0
FULL_PART_ROWS = 1 << 17
# Beyond this many unwritten rows, the run waits for the disk.
_MAX_WAITING_ROWS = 8 * FULL_PART_ROWS


class _TableWriter:
    """Appends rows to one table.

    Each flush replaces the last part with a longer one, until that part is full. This keeps the
    files few, and since one rename does it, no reader finds a row twice. Object storage may keep
    every version of a file, so there each flush makes a new part instead.
    """

    def __init__(
        self,
        parts: Parts,
        labels: pa.Table,
        columns: dict[str, type],
        optional_columns: dict[str, type],
        check_lock: CheckLock,
    ) -> None:
        """Every part gets the `optional_columns`, with nulls for the batches that lack them."""
        self._optional_columns = optional_columns
        self._parts = parts
        self._labels = labels
        self._columns = columns
        self._confirm = check_lock
        self._extends_last_part = not parts.folder.is_object_storage
        self._number = max(parts.numbers(), default=-1)
        reopens = self._extends_last_part and self._number >= 0
        self._open_part = [read_part(parts.file(self._number))] if reopens else []

    def add(self, positions: list[int], batches: list[Columns]) -> None:
        """Writes batches of rows. `positions` gives each batch's row in the table of labels."""
        if not (self._extends_last_part and 0 < sum(map(len, self._open_part)) < FULL_PART_ROWS):
            self._number += 1
            self._open_part = []
        lengths = [len(batch["trial"]) for batch in batches]
        table = self._labels.take(np.repeat(positions, lengths))
        ends = np.cumsum(lengths).tolist()
        columns = {name: kind for name, kind in self._columns.items() if name in batches[0]}
        for name, kind in (columns | self._optional_columns).items():
            # Arrow keeps freed memory, where NumPy's would be new pages at every flush.
            memory = pa.allocate_buffer(len(table) * np.dtype(kind).itemsize)
            column: NDArray[Any] = np.frombuffer(memory, kind)
            for batch, length, end in zip(batches, lengths, ends, strict=True):
                column[end - length : end] = batch.get(name, 0)
            is_absent = [name not in batch for batch in batches]
            mask = np.repeat(is_absent, lengths) if any(is_absent) else None
            table = table.append_column(name, pa.array(column, mask=mask))
        self._open_part.append(table)
        write_parquet(
            self._parts.file(self._number), pa.concat_tables(self._open_part), self._confirm
        )


class RowWriter:
    """A context manager that buffers rows and writes them from a background thread.

    The thread keeps a slow disk from delaying the run, and a busy run from delaying the flushes.
    Leaving the block writes the remaining rows, and raises any error that the thread met. `labels`
    has a row for each point, whose columns are put in front of its rows.
    """

    def __init__(
        self,
        folder: Location,
        labels: pa.Table,
        check_lock: CheckLock,
        has_calls: bool = False,
        own_metrics: Metrics = (),
    ) -> None:
        def writer(name: str) -> _TableWriter:
            columns = columns_of(name, own_metrics)
            optional = COLUMNS_OF_CALLS[name] if has_calls else {}
            if name == PREDICTIONS:
                # Each predictor has the columns that it can tell.
                columns, optional = {}, columns | optional
            return _TableWriter(Parts(folder / name), labels, columns, optional, check_lock)

        self._trials, self._pictures, self._predictions = map(
            writer, (TRIALS, PICTURES, PREDICTIONS)
        )
        self._folder = folder
        self._position = {point: row for row, point in enumerate(labels["point"].to_pylist())}
        self._changed = threading.Condition()
        self._waiting: list[tuple[int, Rows]] = []
        self._waiting_rows = 0
        self._closing = False
        self._failure: Exception | None = None
        self._ended = threading.Event()
        self._thread = threading.Thread(target=self._keep_flushing, name="row writer")

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        with self._changed:
            self._closing = True
            self._changed.notify_all()
        try:
            self._ended.wait()
        except KeyboardInterrupt:
            # The last flush may be waiting for a storage outage to end. Ctrl-C stops its retries.
            if self._folder.retry_policy:
                self._folder.retry_policy.give_up()
            raise
        finally:
            self._thread.join()
        if self._failure and self._failure is not error:
            raise self._failure

    def append(self, point: str, rows: Rows) -> None:
        """Queues rows of the point with this id.

        Blocks while too many rows are unwritten, and raises if an earlier flush has failed.
        """
        with self._changed:
            self._changed.wait_for(lambda: self._waiting_rows < _MAX_WAITING_ROWS or self._failure)
            if self._failure:
                raise self._failure
            self._waiting.append((self._position[point], rows))
            self._waiting_rows += len(rows) if rows.pictures is None else rows.pictures.size
            if self._is_flush_due():
                self._changed.notify_all()

    def _is_flush_due(self) -> bool:
        return self._closing or self._waiting_rows >= FULL_PART_ROWS

    def _keep_flushing(self) -> None:
        """Runs in the background thread, until the writer is closed or a flush fails."""
        is_last_flush = False
        start = time.monotonic()
        while not is_last_flush:
            with self._changed:
                self._changed.wait_for(
                    self._is_flush_due, self._flush_interval_seconds(time.monotonic() - start)
                )
                batches = self._waiting
                is_last_flush = self._closing
                self._waiting = []
                self._waiting_rows = 0
                self._changed.notify_all()
            try:
                if batches:
                    self._flush(batches)
            except Exception as error:
                with self._changed:
                    self._failure = error
                    is_last_flush = True
                    self._changed.notify_all()
        self._ended.set()

    def _flush_interval_seconds(self, elapsed_seconds: float) -> float:
        if not self._folder.is_object_storage:
            return FLUSH_SECONDS
        return min(max(elapsed_seconds, FLUSH_SECONDS), LONGEST_FLUSH_SECONDS)

    def _flush(self, batches: list[tuple[int, Rows]]) -> None:
        for table in (self._trials, self._predictions):
            own = [
                each for each in batches if each[1].are_predicted == (table is self._predictions)
            ]
            positions = [position for position, _ in own]
            if own and own[0][1].pictures is not None:
                self._pictures.add(positions, [rows.picture_columns for _, rows in own])
            if own:
                table.add(positions, [rows.columns for _, rows in own])
