"""One trial of several points side by side: the video, the time lines and the pictures' delays."""

import base64
import re
import shlex
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import av
import numpy as np
import pytest

import simctl as api
from codec.video.display import BT709, Display
from codec.video.mp4 import as_rgb
from jobs.analysis.picture_delays import picture_delays
from jobs.analysis.replay import replay
from jobs.analysis.same_trial import follow, most_different
from jobs.base.location import Location
from simctl.report import trial as report_trial
from simctl.side_by_side.grid import Grid
from simctl.side_by_side.lettering import Lettering
from tests.release.commands import command
from tests.support.sweeps import run_here
from tests.support.video import clip_of

CALLS = """
source: {path: carphone, frames: 30, resize: 320x96, rate: 10}
transport: {packets: picture}
channel: {kind: bernoulli, loss: 0.04}
network: {delay: 20ms}
playout: {kind: deadline, latency: 200ms}
encoder: {intra_period: 6}
schemes:
  freezes: {decoder.concealment: freeze}
  "$影": {decoder.concealment: copy}
sweep: {encoder.qp: [4, 8]}
trials: 12
record: pictures
"""
ADAPTIVE = """
source: {path: carphone, frames: 8, resize: 64x48, rate: 10, duration: 4s}
encoder: {codec: vp8}
channel: {kind: bernoulli, loss: 0.05}
network: {delay: 20ms, capacity: 200k}
feedback: webrtc
congestion: gcc
trials: 2
"""


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    run_here(CALLS, folder := tmp_path_factory.mktemp("calls"))
    return api.load(folder)


def followed(results, point, trial, seconds=None):
    return follow("label", replay(Location.of(results.folder), point, trial), seconds)


def decoded(path):
    with av.open(str(path)) as container:
        return np.array([frame.to_ndarray(format="rgb24") for frame in container.decode()], int)


def test_the_video_has_each_points_own_replay_its_freezes_and_a_clock(results, tmp_path):
    points = results.summary.query("encoder_qp == 8")
    trial = results.side_by_side(tmp_path / "v.mp4", points.point.iloc[1][:6])
    psnr_y = results.trials.pivot(index="trial", columns="point", values="psnr_y")[points.point]
    damaged = psnr_y[(psnr_y < points.psnr_y_clean.to_numpy() - 1e-3).any(axis=1)].sum(axis=1)
    assert len(damaged) < 12 and damaged[trial] == damaged.quantile(interpolation="lower")
    frames = decoded(tmp_path / "v.mp4")
    for cell, point in zip(np.split(frames, 2, axis=2), points.point, strict=True):
        own = results.replay(point, trial)
        tile = cell[:, -4 - round(96 / own.pixel_aspect / 2) * 2 : -4, 4:-4]
        rows = ((np.arange(tile.shape[1]) + 0.5) * 96 / tile.shape[1]).astype(int)
        expected = np.array([own.rgb(number)[rows] for number in range(30)])
        errors = [abs(expected - picture).mean(axis=(1, 2, 3)) for picture in tile]
        assert all(each[at] == each.min() < 6 for at, each in enumerate(errors))
        frozen = results.pictures.query("point == @point and trial == @trial").frozen.tolist()
        red, green, _ = cell[:, -2].mean(axis=1).T
        assert any(frozen) and (red > green + 80).tolist() == frozen
    lettering = Lettering(16)
    clocks = np.array([lettering.drawn([f"{at / 10:.2f} s"], 50) for at in range(30)])
    shown = frames[:, 2 : 2 + lettering.line_height, 4:54, 1] / 255
    assert [abs(clocks - each).sum(axis=(1, 2)).argmin() for each in shown] == list(range(30))


@pytest.mark.slow
def test_the_report_has_a_video_for_browsers_and_the_command_for_it(results, monkeypatch):
    page = Path(results.report()).read_text("utf-8")
    mp4 = base64.b64decode(re.search(r'video/mp4;base64,([^"]+)" poster="data:image/jpeg', page)[1])
    file = Path(results.folder, "figures", "side-by-side.mp4")
    assert mp4 == file.read_bytes() and mp4.index(b"moov") < mp4.index(b"mdat")
    with av.open(str(file)) as container:
        context = container.streams.video[0].codec_context
        assert (context.name, context.pix_fmt) == ("h264", "yuv420p")
    assert "in the same 12 calls of each" in page
    monkeypatch.chdir(Path(results.folder).parent)
    words = shlex.split(re.search(r"simctl (replay .*? -o) trial.mp4", page)[1])
    assert "of $影; freezes." in command(*words, "whole.mp4").err
    assert len(decoded("whole.mp4")) == len(decoded(file)) == 30
    command(*words, "lines.pdf")
    assert Path("lines.pdf").read_bytes().startswith(b"%PDF")
    assert "must end in .mp4" in command(*words, "x.y4m", status=2).err
    assert "for one point" in command(*words, "x.mp4", "--scored", status=2).err


def test_clips_of_other_colours_rates_and_lengths_share_a_grid(results):
    first = followed(results, results.summary.point[0], 0)
    display = Display(full_range=True, matrix=BT709, pixel_aspect=Fraction(1, 2))
    clip = replace(first.replay.source, display=display, frame_rate=Fraction(5))
    other = first._replace(replay=replace(first.replay, source=clip), psnr_y=first.psnr_y[:10])
    grid = Grid([first, other], 1000)
    frames = list(grid.frames())
    assert [frame.seen[1] is not None for frame in frames] == [True] * 20 + [False] * 10
    assert np.array_equal(frames[7].seen[1].pixels, frames[3].seen[0].pixels)
    whole = replace(clip_of(frames[0].pixels, grid.size), display=grid.display)
    cell = np.split(as_rgb(frames[0].pixels, whole), 2, axis=1)[1][-300:]
    inside = np.flatnonzero((cell != cell[-1, -1]).any(axis=2).mean(axis=1) > 0.9)
    assert len(inside) == 192
    expected = as_rgb(frames[0].seen[1].pixels, clip).mean(axis=(0, 1))
    assert cell[inside, 4:-4].mean(axis=(0, 1)) == pytest.approx(expected, abs=1.5)


def test_a_long_trial_is_shown_where_the_points_differ_most(results):
    even = followed(results, results.summary.point[0], 0)._replace(psnr_y=np.full(100, 30.0))
    dips = np.r_[[30] * 10, 5, [30] * 49, [20] * 5, 15, [20] * 4, [30] * 30]
    assert most_different([even, even._replace(psnr_y=dips)], 1) == (6.0, 6.5)


def test_delays_without_decoding_are_those_that_a_sweep_records(results, tmp_path):
    run_here(CALLS.replace("record: pictures", ""), tmp_path)
    points = results.summary.point[1:3]
    for each in (results, api.load(tmp_path)):
        calls = [followed(each, point, 0) for point in points]
        delays, count = picture_delays(Location.of(each.folder), calls)
        for point, found in zip(points, delays, strict=True):
            recorded = results.pictures.delay_ms[results.pictures.point == point]
            assert count == 12 and recorded.isna().any()
            np.testing.assert_array_equal(np.sort(found), np.sort(recorded))


def test_the_start_of_a_long_call_is_that_of_the_whole_call(tmp_path, monkeypatch):
    run_here(ADAPTIVE, tmp_path)
    results = api.load(tmp_path)
    whole, start = (followed(results, None, 1, seconds) for seconds in (None, 2))
    assert start.timeline.record.video_bits < 0.8 * whole.timeline.record.video_bits
    assert np.array_equal(start.psnr_y, whole.psnr_y[:20])
    assert np.array_equal(start.timeline.shown_ns[:20], whole.timeline.shown_ns[:20])
    monkeypatch.setattr(report_trial, "_MAX_MACROBLOCKS", 12 * 20)
    assert "Only the first 2 s" in Path(results.report()).read_text("utf-8")
    assert len(decoded(tmp_path / "figures" / "side-by-side.mp4")) == 20


def test_a_receiver_that_waits_is_marked_whenever_its_picture_stands_still(tmp_path):
    changes = "playout=wait", "feedback=retransmit", "network.jitter=80ms", "channel.loss=0.2"
    run_here(CALLS, tmp_path, *changes, "schemes={}", "sweep={}", "trials=3", "network.delay=90ms")
    results = api.load(tmp_path)
    for trial in range(3):
        luma = results.replay(trial=trial).luma
        marks = [is_frozen for _, is_frozen in followed(results, None, trial).on_screen()]
        repeats = (luma[1:] == luma[:-1]).all(axis=(1, 2)).tolist()
        # The last picture may come early, and nothing is due after it.
        assert any(marks) and marks[1:26] == repeats[:25]


def test_a_label_is_wrapped_and_a_letter_that_no_font_has_is_given_by_its_code():
    lettering = Lettering(16)
    assert lettering.wrapped("αβγ $x$ \U00030edd", 1000) == ["αβγ $x$ [30EDD]"]
    lines = lettering.wrapped("a long name " * 20, 100)
    assert len(lines) == 3 and lettering.width(lines[0]) <= 100
    assert lines[-1].endswith("…")
