"""Writes rows as they come."""

import threading
import time
from types import TracebackType
from typing import Any, Self

import numpy as np
import pyarrow as pa

from jobs.base.location import Location
from jobs.store.lock import Confirm
from jobs.store.parts import PICTURES, TRIALS, Parts, read_part, write_parquet
from jobs.trials.rows import COLUMNS, PICTURE_COLUMNS, Columns, Rows

FLUSH_SECONDS = 2.0
# In object storage every flush leaves a file, so flushes grow rarer as a run goes on, up to this.
LONGEST_FLUSH_SECONDS = 60.0
FULL_PART_ROWS = 1 << 17
# Beyond this many unwritten rows, the run waits for the disk.
_MOST_WAITING_ROWS = 8 * FULL_PART_ROWS


class _Table:
    """Each flush replaces the last part with a longer one, until that is full.

    Files are so compacted as they grow, and since one rename does it, no reader finds a row twice.
    Object storage may keep every version of a file, so there each flush makes a part of its own.
    """

    def __init__(
        self, parts: Parts, labels: pa.Table, columns: dict[str, type], confirm: Confirm
    ) -> None:
        self._parts, self._labels, self._columns, self._confirm = parts, labels, columns, confirm
        self._grows = not parts.folder.is_object_storage
        self._number = max(parts.numbers(), default=-1)
        reopens = self._grows and self._number >= 0
        self._open_part = [read_part(parts.file(self._number))] if reopens else []

    def add(self, positions: list[int], batches: list[Columns]) -> None:
        """`positions` tell which of the labels each batch has."""
        if not (self._grows and 0 < sum(map(len, self._open_part)) < FULL_PART_ROWS):
            self._number += 1
            self._open_part = []
        lengths = [len(batch["trial"]) for batch in batches]
        table, ends = self._labels.take(np.repeat(positions, lengths)), np.cumsum(lengths).tolist()
        for name in filter(batches[0].__contains__, self._columns):
            column: Any = np.empty(len(table), self._columns[name])
            for batch, length, end in zip(batches, lengths, ends, strict=True):
                column[end - length : end] = batch[name]
            table = table.append_column(name, [column])
        self._open_part.append(table)
        write_parquet(
            self._parts.file(self._number), pa.concat_tables(self._open_part), self._confirm
        )


class RowWriter:
    """Flushes from a thread of its own, so that neither a slow disk nor a busy driver delays it."""

    def __init__(self, folder: Location, labels: pa.Table, confirm: Confirm) -> None:
        self._trials = _Table(Parts(folder / TRIALS), labels, COLUMNS, confirm)
        self._pictures = _Table(Parts(folder / PICTURES), labels, PICTURE_COLUMNS, confirm)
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
            # The last rows are waiting for an outage to end, and the user will not.
            if self._folder.patience:
                self._folder.patience.give_up()
            raise
        finally:
            self._thread.join()
        if self._failure and self._failure is not error:
            raise self._failure

    def append(self, point: str, rows: Rows) -> None:
        with self._changed:
            self._changed.wait_for(lambda: self._waiting_rows < _MOST_WAITING_ROWS or self._failure)
            if self._failure:
                raise self._failure
            self._waiting.append((self._position[point], rows))
            self._waiting_rows += len(rows) if rows.pictures is None else rows.pictures.size
            if self._is_due():
                self._changed.notify_all()

    def _is_due(self) -> bool:
        return self._closing or self._waiting_rows >= FULL_PART_ROWS

    def _keep_flushing(self) -> None:
        last, start = False, time.monotonic()
        while not last:
            with self._changed:
                self._changed.wait_for(self._is_due, self._pause(time.monotonic() - start))
                batches, last = self._waiting, self._closing
                self._waiting, self._waiting_rows = [], 0
                self._changed.notify_all()
            try:
                if batches:
                    self._flush(batches)
            except Exception as error:
                with self._changed:
                    self._failure, last = error, True
                    self._changed.notify_all()
        self._ended.set()

    def _pause(self, elapsed: float) -> float:
        if not self._folder.is_object_storage:
            return FLUSH_SECONDS
        return min(max(elapsed, FLUSH_SECONDS), LONGEST_FLUSH_SECONDS)

    def _flush(self, batches: list[tuple[int, Rows]]) -> None:
        positions = [position for position, _ in batches]
        if batches[0][1].pictures is not None:
            self._pictures.add(positions, [rows.picture_columns for _, rows in batches])
        self._trials.add(positions, [rows.columns for _, rows in batches])
