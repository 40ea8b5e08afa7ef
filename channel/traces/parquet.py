"""Reads Parquet tables. Only the column that is needed is read whole."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from channel.errors import TraceError
from channel.traces.cells import value_of
from channel.traces.compression import TraceFile
from channel.traces.limits import MAX_COLUMNS, MAX_ROWS, check_count, check_size
from channel.traces.table import ArrayTable

MAX_COLUMN_BYTES = 256 << 20

_BATCH_ROWS = 1 << 16


def parquet_table(file: TraceFile) -> ArrayTable:
    """Opens a Parquet file as a table whose columns are read on demand."""
    with _as_trace_errors(file), pq.ParquetFile(file.path) as parquet:
        fields = list(parquet.schema_arrow)
        metadata = parquet.metadata
        check_count(file.name, metadata.num_rows, MAX_ROWS, "rows")
        check_count(file.name, metadata.num_columns, MAX_COLUMNS, "columns")
        names = [field.name for field in fields]
        sizes = _unpacked_sizes(metadata)

    def read(column: int, rows: int | None) -> NDArray[Any]:
        name = names[column]
        kind = fields[column].type
        is_too_large = sizes.get(name, 0) > MAX_COLUMN_BYTES
        # A sample must not refuse the file for a column that will never be used.
        if not _holds_values(kind) or names.count(name) > 1 or (rows and is_too_large):
            return np.full(1, np.nan)
        check_size(file.name, sizes.get(name, 0), MAX_COLUMN_BYTES, "a column of Parquet")
        pieces = [np.empty(0)]
        count = 0
        # As a dictionary, a long text that every row repeats is held only once.
        with _as_trace_errors(file), pq.ParquetFile(file.path, read_dictionary=[name]) as parquet:
            for batch in parquet.iter_batches(
                rows or _BATCH_ROWS, columns=[name], use_threads=False
            ):
                pieces.append(_as_floats(batch.column(0)))
                count += len(batch)
                check_count(file.name, count, MAX_ROWS, "rows")
                if rows:
                    break
        return np.concatenate(pieces)

    return ArrayTable(file.name, names, read)


def _unpacked_sizes(metadata: pq.FileMetaData) -> dict[str, int]:
    sizes: dict[str, int] = {}
    for group in map(metadata.row_group, range(metadata.num_row_groups)):
        for chunk in map(group.column, range(group.num_columns)):
            name = chunk.path_in_schema
            sizes[name] = sizes.get(name, 0) + chunk.total_uncompressed_size
    return sizes


def _holds_values(kind: pa.DataType) -> bool:
    types = pa.types
    tests = (types.is_boolean, types.is_integer, types.is_floating, types.is_decimal)
    texts = (types.is_string, types.is_large_string, types.is_dictionary)
    return any(test(kind) for test in (*tests, *texts))


def _as_floats(values: pa.Array) -> NDArray[Any]:
    """Converts values to floats, with NaN for a null and for a text that is no number or flag."""
    if pa.types.is_dictionary(values.type):
        meanings = [value_of(str(entry)) for entry in values.dictionary.to_pylist()]
        values = pa.array(meanings, pa.float64()).take(values.indices)
    return np.asarray(values.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False))


@contextmanager
def _as_trace_errors(file: TraceFile) -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, OSError, LookupError, ValueError) as error:
        cause = str(error).partition("\n")[0]
        raise TraceError(f"{file.name} is Parquet, but cut short or damaged ({cause}).") from None
