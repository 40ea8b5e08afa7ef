"""Reads and writes the Parquet files that hold a result folder's tables.

`trials/` has a row for each trial, `pictures/` one for each picture of each trial, and
`predictions/` one for each prediction. A table is split into numbered files, called parts. A row
begins with the labels of its point (the id, scheme and swept values of one combination of
settings). The column `trial` and the measurements follow.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from codec.base.arrays import Integers
from codec.metrics.catalogue import BY_COLUMN, Metrics
from jobs.base.errors import StoreError
from jobs.base.location import Location
from jobs.store.lock import CheckLock
from jobs.trials.rows import (
    CALL_COLUMNS,
    CALL_PICTURE_COLUMNS,
    COLUMNS,
    PICTURE_COLUMNS,
    PREDICTION_COLUMNS,
)

TRIALS, PICTURES, PREDICTIONS = "trials", "pictures", "predictions"

_MEASURED_COLUMNS = COLUMNS | PICTURE_COLUMNS | CALL_COLUMNS | CALL_PICTURE_COLUMNS
# The columns that each table gains if any point has a network.
COLUMNS_OF_CALLS = {TRIALS: CALL_COLUMNS, PICTURES: CALL_PICTURE_COLUMNS, PREDICTIONS: CALL_COLUMNS}
_COLUMNS_OF_ALL = {TRIALS: COLUMNS, PICTURES: PICTURE_COLUMNS, PREDICTIONS: PREDICTION_COLUMNS}
# Nearly every value in these columns differs, so dictionary encoding would only cost time.
_UNIQUE_COLUMNS = ("trial", "mse_y", "mse_u", "mse_v", "psnr_y_concealed", *BY_COLUMN)


@dataclass(frozen=True)
class Parts:
    """The files of one table: `part-00000.parquet`, `part-00001.parquet` and so on."""

    folder: Location

    def numbers(self) -> list[int]:
        """Returns the numbers of the parts that exist, in ascending order."""
        matches = (re.fullmatch(r"part-([0-9]{5,})\.parquet", name) for name in self.folder.names())
        return sorted(int(match[1]) for match in matches if match)

    def file(self, number: int) -> Location:
        return self.folder / f"part-{number:05d}.parquet"

    def files(self) -> list[Location]:
        return list(map(self.file, self.numbers()))

    def read(self, columns: Sequence[str], trial_limit: int | None = None) -> Iterator[pa.Table]:
        """Yields these columns of each part, one part at a time.

        If `trial_limit` is given, only trials with lower numbers are read. A column that a part
        lacks is filled with NaN.
        """
        for file in self.files():
            table = read_part(file, columns, trial_limit)
            for name in set(columns) - set(table.column_names):
                table = table.append_column(name, [np.full(len(table), np.nan)])
            yield table


def read_part(
    file: Location, columns: Sequence[str] | None = None, trial_limit: int | None = None
) -> pa.Table:
    """Returns the rows of one file, or raises `StoreError` if it is damaged.

    `columns` selects columns, and `trial_limit` selects the trials with lower numbers, for which
    the columns must include `trial`. The default is all.
    """
    with file.snapshot() as source:
        try:
            return _rows_of(source, columns, trial_limit)
        except (pa.ArrowException, OSError, UnicodeDecodeError) as error:
            # Arrow reports most damage as an OSError. Only a failure of the system has a number.
            if isinstance(error, OSError) and error.errno:
                raise
            raise StoreError(
                f"{file} is damaged ({error}). Delete it, and the next run makes its rows again."
            ) from None


def _rows_of(
    source: pa.NativeFile, columns: Sequence[str] | None, trial_limit: int | None
) -> pa.Table:
    part = pq.ParquetFile(source, page_checksum_verification=True)
    if trial_limit is None:
        return part.read(columns, use_threads=False)
    groups = [
        group for group in range(part.num_row_groups) if _first_trial(part, group) < trial_limit
    ]
    table = part.read_row_groups(groups, columns, use_threads=False)
    return table.filter(pc.less(table["trial"], trial_limit))


def _first_trial(part: pq.ParquetFile, group: int) -> int:
    """Returns the lowest trial number in a Parquet row group, or 0 if it has no statistics."""
    column = part.metadata.row_group(group).column(part.schema.names.index("trial"))
    return int(column.statistics.min) if column.statistics and column.statistics.has_min_max else 0


def write_parquet(file: Location, table: pa.Table, check_lock: CheckLock = lambda: None) -> None:
    """Writes a table atomically. `check_lock` is called first, and raises if the lock is lost."""
    sink = pa.BufferOutputStream()
    repetitive = [name for name in table.column_names if name not in _UNIQUE_COLUMNS]
    # Statistics let a query skip files. That helps only for labels and trial numbers, because
    # only those are clustered by file.
    selective = [
        name for name in table.column_names if name not in _MEASURED_COLUMNS or name == "trial"
    ]
    # Without checksums, a damaged page often reads as other, plausible numbers.
    pq.write_table(
        table, sink, use_dictionary=repetitive, write_statistics=selective, write_page_checksum=True
    )
    file.write(memoryview(sink.getvalue()), check_lock)


def rows_by_point(table: pa.Table) -> Iterator[tuple[str, Integers]]:
    """Returns an iterator over each point's id and the indices of its rows in `table`."""
    points = table["point"].combine_chunks().dictionary_encode()
    codes = points.indices.to_numpy()
    order = np.argsort(codes, kind="stable")
    row_indices = np.split(order, np.cumsum(np.bincount(codes))[:-1]) if len(codes) else []
    return zip(points.dictionary.to_pylist(), row_indices, strict=True)


def relabelled(table: pa.Table, labels: pa.Table) -> pa.Table:
    """Returns the rows of `table`, with their label columns replaced by those in `labels`."""
    result = labels.take(pc.index_in(table["point"], labels["point"]))
    for name in table.column_names[table.column_names.index("trial") :]:
        result = result.append_column(name, table[name])
    return result


def columns_of(name: str, own_metrics: Metrics) -> dict[str, type]:
    """Returns the columns of the table `name`, but for those of calls."""
    own = () if name == PREDICTIONS else own_metrics
    return _COLUMNS_OF_ALL[name] | {metric.column: np.float64 for metric in own}


def with_present_columns(
    table: pa.Table, name: str, has_calls: bool, own_metrics: Metrics
) -> pa.Table:
    """Returns a part of the table `name` with the columns that new rows get, in their order.

    Those that it lacks are null. The metrics of pictures stay as they are, for they cannot change.
    """
    shaped = table.select(range(table.column_names.index("trial")))
    for column, kind in (
        columns_of(name, own_metrics) | (COLUMNS_OF_CALLS[name] if has_calls else {})
    ).items():
        if column in table.column_names:
            shaped = shaped.append_column(column, table[column])
        elif column not in BY_COLUMN:
            shaped = shaped.append_column(column, pa.nulls(len(table), pa.from_numpy_dtype(kind)))
    return shaped
