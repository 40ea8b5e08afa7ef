"""Writes rows as they come."""

import threading
from types import TracebackType
from typing import Any, Self

import numpy as np
import pyarrow as pa

from jobs.location import Location
from jobs.store.lock import Confirm
from jobs.store.parts import part_file, part_numbers, read_part, write_parquet
from jobs.trials.rows import COLUMNS, Rows

FLUSH_SECONDS = 2.0
FULL_PART_ROWS = 1 << 17
# Beyond this many unwritten rows, the run waits for the disk.
_MOST_WAITING_ROWS = 8 * FULL_PART_ROWS


class RowWriter:
    """Flushes from a thread of its own, so that neither a slow disk nor a busy driver delays it.

    Each flush replaces the last part with a longer one, until that is full. Files are so
    compacted as they grow, and since one rename does it, no reader ever finds a row twice.
    """

    def __init__(self, folder: Location, labels: pa.Table, confirm: Confirm) -> None:
        self._folder = folder
        self._labels = labels
        self._confirm = confirm
        self._position = {point: row for row, point in enumerate(labels["point"].to_pylist())}
        numbers = part_numbers(folder)
        self._number = numbers[-1] if numbers else 0
        self._open_part = [read_part(part_file(folder, self._number))] if numbers else []
        self._changed = threading.Condition()
        self._waiting: list[tuple[int, Rows]] = []
        self._waiting_rows = 0
        self._closing = False
        self._failure: Exception | None = None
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
        self._thread.join()
        if self._failure and self._failure is not error:
            raise self._failure

    def append(self, point: str, rows: Rows) -> None:
        with self._changed:
            self._changed.wait_for(lambda: self._waiting_rows < _MOST_WAITING_ROWS or self._failure)
            if self._failure:
                raise self._failure
            self._waiting.append((self._position[point], rows))
            self._waiting_rows += len(rows)
            if self._is_due():
                self._changed.notify_all()

    def _is_due(self) -> bool:
        return self._closing or self._waiting_rows >= FULL_PART_ROWS

    def _keep_flushing(self) -> None:
        last = False
        while not last:
            with self._changed:
                self._changed.wait_for(self._is_due, FLUSH_SECONDS)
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

    def _flush(self, batches: list[tuple[int, Rows]]) -> None:
        if sum(map(len, self._open_part)) >= FULL_PART_ROWS:
            self._number += 1
            self._open_part = []
        positions = np.repeat([at for at, _ in batches], [len(rows) for _, rows in batches])
        table = self._labels.take(positions)
        ends = np.cumsum([len(rows) for _, rows in batches]).tolist()
        for name, dtype in COLUMNS.items():
            column: Any = np.empty(len(table), dtype)
            for (_, rows), end in zip(batches, ends, strict=True):
                column[end - len(rows) : end] = rows[name]
            table = table.append_column(name, [column])
        self._open_part.append(table)
        self._confirm()
        write_parquet(part_file(self._folder, self._number), pa.concat_tables(self._open_part))
