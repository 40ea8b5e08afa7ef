"""The cache stays within its limit, survives damage, and harms no run that is going."""

import os
import subprocess
import sys
import threading
import time

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

from codec.base.cache import read_entry, write_entry
from jobs.base.cache_upkeep import LIMIT_VARIABLE, clear, prune, usage
from tests.release.commands import command
from tests.support.sweeps import run_here, trials_in

CALLS = """
source: {frames: 30, resize: 64x48, duration: 4s}
encoder: {codec: h264}
channel: {kind: bernoulli, loss: 0.05}
network: {delay: 40ms}
feedback: keyframe
trials: 8
"""
HOLDER = """
import numpy as np
from codec.base.cache import working_folder
from codec.video.picture_file import collect_pictures
(working_folder() / "download").write_bytes(b"video")
pictures = collect_pictures("clip", [np.zeros(1 << 20, np.uint8)], 1 << 20, expected=300)
print(flush=True)
input()
"""
KERNELS = """
import jobs.trials, numpy as np
from channel.models.markov import bad_states
from codec.base.dispatch import _hash_types
from codec.base.jit import kernel
doubled = kernel(lambda value: 2 * value)
states = bad_states(np.array([0.1, 0.9]), 0.5, 0.5, 0.5)
kernels = doubled, bad_states, _hash_types
print(doubled(21), *states, sum(len(each.stats.cache_misses) for each in kernels))
"""


@pytest.fixture
def cache(tmp_path, monkeypatch):
    """A cache without the link to the other tests' kernels, which must not be pruned."""
    monkeypatch.setenv("SIMCTL_CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache"


def test_the_least_recently_used_entries_go_first_whatever_their_part(cache, monkeypatch):
    parts = ["kernels", "scores", "encodings", "kernels", "encodings"]
    files = [cache / part / f"{number:032x}" for number, part in enumerate(parts)]
    for number, file in enumerate(files):
        write_entry(file, bytes(1000))
        os.utime(file, (number + 1, number + 1))
    assert read_entry(files[0]) == bytes(1000)
    monkeypatch.setenv(LIMIT_VARIABLE, "3.5kB")
    prune()
    assert [file.exists() for file in files] == [True, False, False, True, True]
    run_here(CALLS, cache / "out")
    assert sum(size for _, size in usage().values()) <= 3500


def test_what_a_killed_process_left_is_cleared_but_not_what_a_live_one_holds(cache):
    def left():
        return [*cache.glob("working/*/download"), *cache.glob("clips/*.yuv")]

    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", HOLDER], **pipes) as holder:
        holder.stdout.readline()
        clear()
        assert len(left()) == 2
        holder.kill()
    unfinished = cache / "encodings" / f"{1:032x}.{2:016x}.tmp"
    unfinished.parent.mkdir()
    unfinished.touch()
    prune()
    assert left() == [] and not unfinished.exists()


def test_the_command_shows_and_empties_the_cache_and_leaves_other_files(cache, monkeypatch):
    write_entry(cache / "encodings" / f"{1:032x}", bytes(2_500_000))
    others = [cache / name for name in ("clips/foreman.yuv", "scores/notes", "working/a/b", "x")]
    for file in others:
        file.parent.mkdir(parents=True, exist_ok=True)
        file.touch()
    shown = command("cache").out
    assert ["total", "1", "2.5"] in [line.split() for line in shown.splitlines()]
    assert str(cache) in shown and "5,000 MB" in shown
    assert ["total", "0", "0.0"] in map(str.split, command("cache", "--clear").out.splitlines())
    assert all(file.exists() for file in others)
    monkeypatch.setenv(LIMIT_VARIABLE, "plenty")
    assert f"{LIMIT_VARIABLE} is plenty, not a size" in command("cache", status=2).err


def test_a_run_gives_the_same_rows_while_its_cache_is_emptied_again_and_again(cache, tmp_path):
    run_here(CALLS, tmp_path / "calm")
    ended = threading.Event()

    def keep_clearing():
        while not ended.is_set():
            clear()
            time.sleep(0.002)

    thread = threading.Thread(target=keep_clearing)
    thread.start()
    try:
        assert not run_here(CALLS, tmp_path / "harried").failures
    finally:
        ended.set()
        thread.join()
    assert_frame_equal(trials_in(tmp_path / "harried"), trials_in(tmp_path / "calm"))


def test_calls_with_key_requests_store_under_500_bytes_of_scores_a_picture(cache, tmp_path):
    run_here(CALLS, tmp_path / "out")
    assert 0 < usage()["scores"][1] < 500 * 8 * 120


def test_a_run_needs_no_cache_that_can_be_written(cache, tmp_path, caplog):
    cache.write_text("not a folder")
    (tmp_path / "p.py").write_text(
        "def losses(random, packets): return random.random(packets) < 0.1"
    )
    plugin = "channel={kind: plugin, path: p.py}"
    assert not run_here(CALLS, tmp_path / "out", plugin, folder=tmp_path).failures
    assert "cannot be written" in caplog.text


def test_any_damage_to_an_entry_reads_as_missing(cache):
    file, data = cache / "entry", np.random.default_rng(0).bytes(20_000)
    write_entry(file, data)
    whole = file.read_bytes()
    for at in np.random.default_rng(1).integers(len(whole), size=200):
        for damaged in (whole[:at], whole[:at] + bytes(4096) + whole[at + 4096 :]):
            file.write_bytes(damaged)
            assert read_entry(file) is None


def test_a_damaged_or_unwritable_kernel_is_compiled_again(cache, pytestconfig):
    def compilations():
        command = [sys.executable, "-c", KERNELS]
        printed = subprocess.check_output(command, cwd=pytestconfig.rootpath, text=True).split()
        assert printed[:3] == ["42", "True", "False"]
        return int(printed[3])

    assert compilations() == 3
    first, *others = (cache / "kernels").iterdir()
    first.write_bytes(first.read_bytes()[:500] + bytes(4096) + first.read_bytes()[4596:])
    for other in others:
        other.write_bytes(other.read_bytes()[:-100])
    assert compilations() == 3
    first.unlink()
    first.mkdir()
    assert compilations() == 1
