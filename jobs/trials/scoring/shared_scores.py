"""Shares columns of scores among the workers of one machine, and with later runs, in the cache.

Each stream has an SQLite file, which may be deleted at any time. A worker locks a column while it
measures it, and the others meanwhile measure other columns. So they divide the work among them.
"""

import fcntl
import logging
import sqlite3
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager, suppress

import numpy as np

from codec.base.arrays import Records
from codec.base.cache import cache_folder, mark_used

logger = logging.getLogger(__name__)

# A column is named by a branch of the stream, and a picture's number.
Column = tuple[str, int]
# It is given a column and a range of its cells, and returns their scores.
Measure = Callable[[Column, range], Records]

_BUSY_SECONDS = 60


class ScoreStore:
    """This store shares nothing, and keeps nothing."""

    def columns(
        self, lengths: Mapping[Column, int], measure: Measure
    ) -> Iterator[tuple[Column, Records]]:
        """Yields each column in `lengths` with its name. It has at least that many cells."""
        for column, length in lengths.items():
            yield column, measure(column, range(length))


class SharedScores(ScoreStore):
    """The store of one stream. `key` is a hexadecimal hash of all that its scores depend on."""

    def __init__(self, key: str, score_type: np.dtype[np.void]) -> None:
        self._file = cache_folder() / "scores" / key
        self._type = score_type
        # All streams lock bytes of one file. Should two ever lock the same, one merely waits.
        self._first_lock = int(key[:10], 16) << 16
        self._is_usable = True

    def columns(
        self, lengths: Mapping[Column, int], measure: Measure
    ) -> Iterator[tuple[Column, Records]]:
        pending = dict(lengths)
        if self._is_usable:
            try:
                for column, records in self._shared_columns(lengths, measure):
                    del pending[column]
                    yield column, records
            except (OSError, sqlite3.Error) as error:
                self._give_up(error)
        yield from super().columns(pending, measure)

    def _shared_columns(
        self, lengths: Mapping[Column, int], measure: Measure
    ) -> Iterator[tuple[Column, Records]]:
        pending = dict(lengths)
        with self._opened() as (database, locks):
            # The first round passes over the columns that other workers are busy with.
            for waits in (False, True):
                for column, length in list(pending.items()):
                    with _locked(
                        locks, self._first_lock + _checksum(column, b""), waits
                    ) as is_ours:
                        if not is_ours:
                            continue
                        records = self._read(database, column)
                        if len(records) < length:
                            more = measure(column, range(len(records), length))
                            records = np.concatenate([records, more], dtype=self._type)
                            self._write(database, column, records)
                    del pending[column]
                    yield column, records

    @contextmanager
    def _opened(self) -> Iterator[tuple[sqlite3.Connection, int]]:
        """Gives the database, and the descriptor of the file of locks."""
        self._file.parent.mkdir(parents=True, exist_ok=True)
        mark_used(self._file)
        with (
            self._file.with_name("locks").open("ab") as locks,
            closing(sqlite3.connect(self._file, _BUSY_SECONDS, isolation_level=None)) as database,
        ):
            # Nothing waits for the disk. The checksums catch what a power failure may leave.
            database.execute("PRAGMA synchronous = OFF")
            database.execute(
                "CREATE TABLE IF NOT EXISTS columns (name TEXT PRIMARY KEY, checksum, cells)"
            )
            yield database, locks.fileno()

    def _read(self, database: sqlite3.Connection, column: Column) -> Records:
        query = "SELECT checksum, cells FROM columns WHERE name = ?"
        for checksum, cells in database.execute(query, [str(column)]).fetchall():
            if isinstance(cells, bytes) and checksum == _checksum(column, cells):
                planes = np.frombuffer(zlib.decompress(cells), np.uint8)
                return planes.reshape(self._type.itemsize, -1).T.copy().view(self._type)[:, 0]
        return np.zeros(0, self._type)

    def _write(self, database: sqlite3.Connection, column: Column, records: Records) -> None:
        # Most bytes of a score equal those of the next, or are 0, so like bytes are put together.
        planes = records.view(np.uint8).reshape(len(records), -1).T
        cells = zlib.compress(planes.tobytes(), level=1)
        row = str(column), _checksum(column, cells), cells
        database.execute("REPLACE INTO columns VALUES (?, ?, ?)", row)

    def _give_up(self, error: Exception) -> None:
        """Goes on without sharing. A file that may be damaged is removed, for the next run."""
        self._is_usable = False
        # SQLite refuses to write to a file that has been pruned since it was opened.
        if isinstance(error, OSError) or self._file.exists():
            logger.warning("Scores cannot be cached in %s: %s", self._file.parent, error)
        with suppress(OSError):
            self._file.unlink()


def _checksum(column: Column, cells: bytes) -> int:
    return zlib.crc32(cells, zlib.crc32(str(column).encode()))


@contextmanager
def _locked(descriptor: int, byte: int, waits: bool) -> Iterator[bool]:
    """Locks one byte of a file, and gives whether it could. A process's end frees its locks."""
    try:
        fcntl.lockf(descriptor, fcntl.LOCK_EX | (0 if waits else fcntl.LOCK_NB), 1, byte)
    except (BlockingIOError, PermissionError):
        if waits:
            raise
        yield False
        return
    try:
        yield True
    finally:
        fcntl.lockf(descriptor, fcntl.LOCK_UN, 1, byte)
