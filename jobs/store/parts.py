"""The Parquet files of `trials/`."""

import re
from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from codec.arrays import Integers
from jobs.errors import StoreError
from jobs.location import Location
from jobs.trials.rows import COLUMNS

FOLDER = "trials"

# Nearly every value of these differs, so a dictionary would only cost time.
_UNIQUE_COLUMNS = ("trial", "psnr_y", "mse_y", "mse_u", "mse_v", "psnr_y_concealed")
# What stands for a measure that the folder's version of simctl did not take.
_LATER_COLUMNS = {"psnr_y_concealed": np.nan, "packets_damaged": 0, "residual_bit_errors": 0}


def part_numbers(folder: Location) -> list[int]:
    matches = (
        re.fullmatch(r"part-([0-9]{5,})\.parquet", name) for name in (folder / FOLDER).names()
    )
    return sorted(int(match[1]) for match in matches if match)


def part_file(folder: Location, number: int) -> Location:
    return folder / FOLDER / f"part-{number:05d}.parquet"


def read_part(file: Location, columns: Sequence[str] | None = None) -> pa.Table:
    try:
        with file.snapshot() as source:
            return pq.ParquetFile(source).read(columns, use_threads=False)
    except pa.ArrowException as error:
        raise StoreError(
            f"{file} is damaged ({error}). Delete it, and the next run makes its rows again."
        ) from None


def read_parts(folder: Location, columns: Sequence[str]) -> Iterator[pa.Table]:
    for number in part_numbers(folder):
        table = read_part(part_file(folder, number), columns)
        for name, value in _LATER_COLUMNS.items():
            if name in columns and name not in table.column_names:
                table = table.append_column(name, [np.full(len(table), value)])
        yield table


def write_parquet(file: Location, table: pa.Table) -> None:
    sink = pa.BufferOutputStream()
    repetitive = [name for name in table.column_names if name not in _UNIQUE_COLUMNS]
    # Statistics let a query skip files; only labels and trial numbers go by file.
    selective = [name for name in table.column_names if name not in COLUMNS or name == "trial"]
    pq.write_table(table, sink, use_dictionary=repetitive, write_statistics=selective)
    file.write(memoryview(sink.getvalue()))


def rows_by_point(table: pa.Table) -> Iterator[tuple[str, Integers]]:
    """Each point in `table`, and where its rows are."""
    points = table["point"].combine_chunks().dictionary_encode()
    codes = points.indices.to_numpy()
    order = np.argsort(codes, kind="stable")
    places = np.split(order, np.cumsum(np.bincount(codes))[:-1]) if len(codes) else []
    return zip(points.dictionary.to_pylist(), places, strict=True)


def relabel(file: Location, labels: pa.Table) -> None:
    """Gives a part's rows these labels, unless they have them."""
    table = read_part(file)
    wanted = labels.take(pc.index_in(table["point"], labels["point"]))
    for name in COLUMNS:
        wanted = wanted.append_column(name, table[name])
    if not wanted.equals(table):
        write_parquet(file, wanted)
