"""Scores are measured once for a machine: whichever point, worker or run needs them."""

import multiprocessing
import sqlite3
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

from codec.base.cache import cache_folder
from codec.metrics.scores import Scorecard
from jobs.trials.scoring.shared_scores import SharedScores
from tests.support.sweeps import run_here, trials_in

TYPE = np.dtype([("value", np.int64)])
KEY = "0123456789abcdef"
SWEEP = """
source: {frames: 12, resize: 64x48}
encoder: {codec: h264, intra_period: 6}
channel: {kind: bernoulli, loss: 0.2}
decoder: {concealment: freeze}
trials: 50
"""


def measured_for(lengths, pause=0):
    """Asks a new store for these columns, checks them, and returns the cells that it measured."""
    measured = []

    def measure(number, cells):
        time.sleep(pause)
        measured.extend((number, cell) for cell in cells)
        return np.array([(100 * number + cell,) for cell in cells], TYPE)

    found = dict(SharedScores(KEY, TYPE).columns(lengths, measure))
    for number, length in lengths.items():
        assert found[number]["value"][:length].tolist() == [100 * number + n for n in range(length)]
    return measured


def test_a_column_is_only_ever_lengthened():
    assert measured_for({-1: 1, 3: 2}) == [(-1, 0), (3, 0), (3, 1)]
    assert measured_for({-1: 1, 3: 3}) == [(3, 2)]
    assert measured_for({3: 1}) == []


def test_processes_at_the_same_time_measure_no_cell_twice():
    lengths = dict.fromkeys(range(20), 3)
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        first, second = pool.map(measured_for, [lengths] * 2, [0.03] * 2)
    assert sorted(first + second) == [(number, cell) for number in range(20) for cell in range(3)]


@pytest.mark.parametrize("damage", ["a cell", "the header", "the end"])
def test_a_damaged_file_gives_no_wrong_score(damage):
    measured_for({7: 5})
    file = cache_folder() / "scores" / KEY
    data = file.read_bytes()
    with closing(sqlite3.connect(file)) as database:
        [(cells,)] = database.execute("SELECT cells FROM columns")
    damaged = {
        "a cell": data.replace(cells, cells[::-1]),
        "the header": b"?" + data,
        "the end": data[:-99],
    }
    file.write_bytes(damaged[damage])
    assert len(measured_for({7: 5})) == 5
    measured_for({7: 5})
    assert measured_for({7: 5}) == []


def test_without_a_cache_the_scores_are_still_given(caplog):
    (cache_folder() / "scores").touch()
    assert len(measured_for({1: 2})) == 2
    assert "cannot be cached" in caplog.text


def test_a_second_run_scores_nothing_unless_its_source_or_metrics_differ(tmp_path, monkeypatch):
    scored = []
    add = Scorecard.add
    monkeypatch.setattr(Scorecard, "add", lambda *given: scored.append(1) or add(*given))

    def count(name, *changes):
        scored.clear()
        run_here(SWEEP, tmp_path / name, *changes)
        return len(scored)

    # The table has a cell for each picture against each earlier one, and against grey.
    assert 12 < count("first", "sweep={channel.loss: [0.1, 0.2, 0.4]}") <= 12 + 12 * 13 // 2
    assert count("again", "sweep={channel.loss: [0.1, 0.2, 0.4]}") == 0
    assert_frame_equal(trials_in(tmp_path / "again"), trials_in(tmp_path / "first"))
    assert count("ssim", "metrics=ssim") > 12 and count("later", "source.start=1") > 12
