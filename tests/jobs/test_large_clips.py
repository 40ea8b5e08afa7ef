"""A clip that is kept in a file gives the results of one in memory, and leaves no file behind."""

import gc
import os
import pickle
import shutil
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

import simctl
from codec.base.cache import cache_folder
from codec.base.errors import VideoError
from codec.video import picture_file
from codec.video.builtin import built_in_path
from codec.video.picture_file import PictureFile, collect_pictures
from codec.video.source import SourceSettings, load_clip
from tests.support.streams import write_stream
from tests.support.sweeps import run_here, trials_in
from tests.support.video import built_in

pytestmark = pytest.mark.slow

SWEEP = """
source: {frames: 9, skip: 3}
channel: {kind: bernoulli, loss: 0.2}
metrics: [psnr, ssim]
trials: 40
"""
PICTURES = np.random.default_rng(0).integers(256, size=(7, 600), dtype=np.uint8)


@pytest.fixture
def all_are_large(monkeypatch):
    monkeypatch.setattr(picture_file, "MAX_BYTES_IN_MEMORY", 2000)


def files():
    gc.collect()
    return sorted((cache_folder() / "clips").glob("*.yuv"))


def in_a_file(expected=7):
    return collect_pictures("a.mp4", PICTURES, 600, expected)


@pytest.mark.parametrize("expected", [7, 2], ids=["foreseen", "unforeseen"])
def test_pictures_in_a_file_read_as_the_array_does(all_are_large, expected):
    pictures = in_a_file(expected)
    assert isinstance(pictures, PictureFile) and len(pickle.dumps(pictures)) < 600
    for part in (slice(None), slice(2, None), slice(1, 6, 2), slice(None, 99)):
        assert np.array_equal(list(pickle.loads(pickle.dumps(pictures[part]))), PICTURES[part])
    assert np.array_equal(pictures[2:][-1], PICTURES[-1])
    with pytest.raises(IndexError):
        pictures[7]


@pytest.mark.parametrize(
    "changes",
    [
        [],
        ["decoder.concealment=freeze"],
        ["descriptions=polyphase"],
        ["descriptions=temporal"],
        ["feedback=nack"],
        ["encoder.codec=h264", "decoder.concealment=best", "encoder.bitrate=200k"],
        ["encoder.codec=hevc", "encoder.options={ctu: 32}", "descriptions=spatial"],
        ["source={path: own.mp4, frames: null, skip: 1}", "encoder.codec=copy"],
        ["source={path: own.mp4, reference: carphone, frames: 9, skip: 1}", "encoder.codec=copy"],
    ],
    ids=" ".join,
)
def test_rows_are_those_of_a_clip_in_memory(tmp_path, monkeypatch, changes):
    write_stream(tmp_path / "own.mp4", built_in(frames=9), "libx264", bf=0)
    run_here(SWEEP, tmp_path / "small", *changes, folder=tmp_path)
    shutil.rmtree(cache_folder() / "encodings")
    shutil.rmtree(cache_folder() / "scores", ignore_errors=True)
    monkeypatch.setattr(picture_file, "MAX_BYTES_IN_MEMORY", 2000)
    run_here(SWEEP, tmp_path / "large", *changes, folder=tmp_path)
    assert_frame_equal(trials_in(tmp_path / "large"), trials_in(tmp_path / "small"))
    assert (cache_folder() / "clips").exists() and not files()


def test_a_replay_of_a_large_clip_is_the_same(tmp_path, monkeypatch):
    run_here(SWEEP, tmp_path / "out")
    small = simctl.load(tmp_path / "out").replay(trial=3)
    monkeypatch.setattr(picture_file, "MAX_BYTES_IN_MEMORY", 2000)
    large = simctl.load(tmp_path / "out").replay(trial=3)
    assert np.array_equal(large.luma, small.luma) and np.array_equal(large.rgb(4), small.rgb(4))
    assert np.array_equal(large.concealed, small.concealed)


def test_a_file_lasts_as_long_as_any_part_of_its_pictures(all_are_large):
    part = in_a_file()[2:4]
    other = in_a_file()
    assert len(files()) == 2 and np.array_equal(part[0], PICTURES[2])
    del part, other
    assert not files()


def test_the_file_of_a_killed_process_is_deleted_by_the_next(all_are_large):
    code = (
        "import os, numpy; from codec.video import picture_file as p; p.MAX_BYTES_IN_MEMORY = 1; "
        "kept = p.collect_pictures('a', numpy.zeros((3, 8), 'u1'), 8, 3); os._exit(0)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
    [left] = files()
    pictures = in_a_file()
    assert len(files()) == 1 and not left.exists() and len(pictures) == 7


def test_a_clip_beyond_the_limit_is_refused_before_it_is_decoded(monkeypatch):
    monkeypatch.setattr(picture_file, "MAX_CLIP_BYTES", 100 * 38016)
    with pytest.raises(VideoError, match=r"more than .* source\.frames"):
        collect_pictures("a.mp4", (pytest.fail("decoded") for _ in "a"), 38016, 101)
    with pytest.raises(VideoError, match="more than"):
        load_clip(built_in_path("carphone"), SourceSettings())
    for fewer in ({"frames": 100}, {"skip": 2}, {"start": 20}):
        assert len(load_clip(built_in_path("carphone"), SourceSettings(**fewer)).pictures) <= 100


def test_so_is_one_that_turns_out_longer_than_it_seemed(all_are_large, monkeypatch):
    monkeypatch.setattr(picture_file, "MAX_CLIP_BYTES", 3000)
    with pytest.raises(VideoError, match="more than"):
        in_a_file(expected=1)
    assert not files()


def test_a_disk_without_room_is_named(all_are_large, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=4000))
    with pytest.raises(VideoError, match=r"has room for .* SIMCTL_CACHE_DIR"):
        in_a_file()


def test_so_is_a_cache_that_cannot_be_written(all_are_large):
    (cache_folder() / "clips").touch()
    with pytest.raises(VideoError, match=r"cannot be put in .* SIMCTL_CACHE_DIR"):
        in_a_file()


def test_a_file_that_is_cut_short_gives_an_error_and_no_wrong_picture(all_are_large):
    pictures = in_a_file()
    os.truncate(files()[0], 1000)
    with pytest.raises(VideoError, match="cut short"):
        pictures[1]
