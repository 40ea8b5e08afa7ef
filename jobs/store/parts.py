"""The Parquet files of `trials/` and `pictures/`."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from codec.base.arrays import Integers
from jobs.base.errors import StoreError
from jobs.base.location import Location
from jobs.store.lock import Confirm
from jobs.trials.rows import COLUMNS, PICTURE_COLUMNS

TRIALS, PICTURES = "trials", "pictures"

_FIGURES = COLUMNS | PICTURE_COLUMNS
# Nearly every value of these differs, so a dictionary would only cost time.
_UNIQUE_COLUMNS = ("trial", "psnr_y", "mse_y", "mse_u", "mse_v", "psnr_y_concealed", "ssim_y")


@dataclass(frozen=True)
class Parts:
    """The files of one table."""

    folder: Location

    def numbers(self) -> list[int]:
        matches = (re.fullmatch(r"part-([0-9]{5,})\.parquet", name) for name in self.folder.names())
        return sorted(int(match[1]) for match in matches if match)

    def file(self, number: int) -> Location:
        return self.folder / f"part-{number:05d}.parquet"

    def files(self) -> list[Location]:
        return list(map(self.file, self.numbers()))

    def read(self, columns: Sequence[str], below: int | None = None) -> Iterator[pa.Table]:
        """A part at a time, with only the trials `below` a number. A column it lacks is NaN."""
        for file in self.files():
            table = read_part(file, columns, below)
            for name in set(columns) - set(table.column_names):
                table = table.append_column(name, [np.full(len(table), np.nan)])
            yield table


def read_part(
    file: Location, columns: Sequence[str] | None = None, below: int | None = None
) -> pa.Table:
    try:
        with file.snapshot() as source:
            part = pq.ParquetFile(source)
            if below is None:
                return part.read(columns, use_threads=False)
            groups = [at for at in range(part.num_row_groups) if _first_trial(part, at) < below]
            table = part.read_row_groups(groups, columns, use_threads=False)
            return table.filter(pc.less(table["trial"], below))
    except pa.ArrowException as error:
        raise StoreError(
            f"{file} is damaged ({error}). Delete it, and the next run makes its rows again."
        ) from None


def _first_trial(part: pq.ParquetFile, group: int) -> int:
    column = part.metadata.row_group(group).column(part.schema.names.index("trial"))
    return int(column.statistics.min) if column.statistics and column.statistics.has_min_max else 0


def write_parquet(file: Location, table: pa.Table, confirm: Confirm = lambda: None) -> None:
    sink = pa.BufferOutputStream()
    repetitive = [name for name in table.column_names if name not in _UNIQUE_COLUMNS]
    # Statistics let a query skip files; only labels and trial numbers go by file.
    selective = [name for name in table.column_names if name not in _FIGURES or name == "trial"]
    pq.write_table(table, sink, use_dictionary=repetitive, write_statistics=selective)
    file.write(memoryview(sink.getvalue()), confirm)


def rows_by_point(table: pa.Table) -> Iterator[tuple[str, Integers]]:
    """Each point in `table`, and where its rows are."""
    points = table["point"].combine_chunks().dictionary_encode()
    codes = points.indices.to_numpy()
    order = np.argsort(codes, kind="stable")
    places = np.split(order, np.cumsum(np.bincount(codes))[:-1]) if len(codes) else []
    return zip(points.dictionary.to_pylist(), places, strict=True)


def relabelled(table: pa.Table, labels: pa.Table) -> pa.Table:
    """A part's rows, with these labels for their points."""
    result = labels.take(pc.index_in(table["point"], labels["point"]))
    for name in table.column_names[table.column_names.index("trial") :]:
        result = result.append_column(name, table[name])
    return result
