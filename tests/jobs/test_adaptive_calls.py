"""Calls under congestion control, end to end: against FFmpeg's decode, NumPy and sums."""

import io
import tracemalloc

import av
import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import simctl
from channel.network.rules import NEVER
from codec.streams import as_file
from codec.video.scaling import Scaler
from codec.video.size import Size
from jobs.analysis.replay import replay
from jobs.base.location import Location
from jobs.execution.estimate import estimate
from jobs.execution.samples import Samples
from jobs.trials.encoding import prepare
from jobs.trials.pipeline import Pipeline
from jobs.trials.runner import TrialRunner
from jobs.trials.sources import adaptive
from tests.release.commands import command
from tests.support.sweeps import plan_of, run_here, trials_in
from tests.support.video import decibels, read_with_ffmpeg

SMALL = """
source: {path: carphone, frames: 20, resize: 90x70, rate: 15, duration: 4s}
encoder: {codec: vp8}
transport: {mtu: 300}
network: {delay: 30ms, capacity: 300k}
channel: {kind: bernoulli, loss: 0.03}
feedback: webrtc
congestion: {kind: gcc, start: 100k}
trials: 2
"""
# The source is just large enough for one step down, to 288x168, at which so slow a start begins.
STEP = (
    "source={resize: 432x252, rate: 10, duration: 30s}",
    "network={capacity: [[0s, 2M], [15s, 40k]], queue: 10kB}",
    "congestion={start: 200k, max: 900k}",
    "transport.mtu=null",
)
DEADLINE = "playout.latency=250ms"


def set_up(*changes):
    plan = plan_of(SMALL, *changes)
    [point] = plan.points
    clip = plan.planner.clip(point.source)
    return point, prepare(point.recipe, clip), clip


def rows_of(*changes, trials=range(2)):
    return pd.DataFrame(TrialRunner(*set_up(*changes)).rows(trials).columns)


def luma_psnr(pictures, clip):
    area = clip.size.area
    pairs = zip(pictures, clip.pictures, strict=True)
    return np.array([decibels(a[None, :area], b[None, :area])[0] for a, b in pairs])


def shown_by_ffmpeg(stream, size):
    """The height and the scaled pixels of each of a stream's pictures, or else of the last one."""
    with av.open(io.BytesIO(as_file(stream))) as container:
        frames = container.decode(video=0)
        for segments in stream.pictures:
            if segments:
                frame = next(frames)
                scale = Scaler(Size(frame.width, frame.height), size)
                shown = frame.height, scale(frame.to_ndarray().ravel())
            yield shown


@pytest.mark.parametrize("codec", ["vp8", pytest.param("h264", marks=pytest.mark.slow)])
def test_the_size_rises_and_falls_and_every_figure_is_of_the_stream_that_ffmpeg_decodes(codec):
    changes = *STEP, f"encoder.codec={codec}", "record=pictures"
    point, encoding, clip = set_up(*changes)
    rows = TrialRunner(point, encoding, clip).rows(range(1))
    pipeline = Pipeline(point, encoding, clip)
    record = pipeline.closed_loop.run(0)
    sent = pipeline.call_scorer.view(record).sent
    heights, clean = zip(*shown_by_ffmpeg(sent, clip.size), strict=True)

    assert (heights[0], max(heights), heights[-1]) == (168, 252, 168)
    assert pipeline.call_scorer.timeline(record).heights.tolist() == pytest.approx(heights, abs=0)
    assert rows["picture_height"] == pytest.approx(np.mean(heights))
    assert rows["kbps_source"] == pytest.approx(8 * len(bytes(sent)) / 30e3)
    assert rows["psnr_y_clean"] == pytest.approx(luma_psnr(clean, clip).mean())

    numbers = np.arange(300)
    is_in_time = record.shown_ns <= (numbers * 10**8 + 4 * 10**8)[:, None]
    newest = np.where(is_in_time & (numbers <= numbers[:, None]), numbers, -1).max(axis=1)
    is_dropped = np.array([not each for each in sent.pictures])
    assert is_dropped.any() and (record.shown_ns[~is_dropped] == NEVER).any()
    [pictures] = rows.pictures
    assert pictures["psnr_y"] == pytest.approx(luma_psnr([clean[n] for n in newest], clip))
    assert (pictures["frozen"] == (is_dropped | (newest < numbers))).all()
    assert (pictures["concealed_macroblocks"] == 27 * 16 * (pictures["frozen"] & ~is_dropped)).all()


@pytest.mark.parametrize(
    "changes",
    [
        ["feedback=none", "encoder.intra_period=10", "transport.protect_first=0"],
        ["feedback=retransmit", "encoder.codec=vp9", "source.resize=75x51"],
        ["encoder.temporal_layers=3", "transport.fec={kind: xor, n: 5, k: 4}"],
        ["feedback=keyframe", DEADLINE, "decoder.concealment=freeze", "encoder.codec=h264"],
        ["feedback=keyframe", DEADLINE, "encoder={codec: h264, sync: gob}"],
        ["feedback=none", DEADLINE, "decoder.concealment=best", "congestion.max=100k"],
        ["feedback=none", DEADLINE, "decoder.concealment=library", "encoder.codec=h264"],
        [DEADLINE, "decoder.concealment=library", "encoder={codec: vp9, temporal_layers: 2}"],
        ["encoder={codec: av1, temporal_layers: 2}"],
        ["encoder.codec=av1", "source.resize=434x250", DEADLINE, "decoder.concealment=library"],
        ["encoder={codec: h264, sync: slices}", "source.resize=434x250", DEADLINE],
        ["channel.loss=1", "transport.protect_first=0"],
        ["channel.loss=1", "transport.protect_first=0", DEADLINE],
    ],
    ids=str,
)
def test_rows_equal_their_replays(changes):
    point, encoding, clip = set_up(*changes, "record=pictures")
    rows = TrialRunner(point, encoding, clip).rows(range(2))
    shown = list(Pipeline(point, encoding, clip).view(1).pictures)
    assert rows.pictures[1]["psnr_y"] == pytest.approx(luma_psnr([p for p, _ in shown], clip))
    assert rows.pictures[1]["concealed_macroblocks"].tolist() == [len(each) for _, each in shown]


def test_a_concealing_receiver_holds_its_picture_until_the_key_picture_of_a_new_size_comes():
    point, encoding, clip = set_up(*STEP, "source.duration=14s", "playout.latency=2s")
    pipeline = Pipeline(point, encoding, clip)
    record = pipeline.closed_loop.run(0)
    [path], larger = record.paths, record.adapted.runs[1].numbers
    path.packets["is_in_time"] = path.headers.packets["picture"] != larger[0]
    keys = [n for n in larger[1:] if path.headers.pictures["is_key"][n]]
    held = slice(larger[0] - 1, min(keys, default=larger[-1]))
    shown = [each.pixels for each in pipeline.call_scorer.view(record).pictures]
    assert len(shown[held]) > 2 and (np.array(shown[held]) == shown[held.start]).all()
    scores = pipeline.call_scorer.score([record]).scores
    errors = ((np.array(shown, int) - np.array(list(clip.pictures))) ** 2).sum(axis=1)
    assert (scores.errors[0].sum(axis=1) == errors).all() and scores.frozen[0, held][1:].all()


def test_with_nothing_lost_a_call_scores_as_its_clean_stream_in_every_metric():
    changes = "channel=ideal", "network.capacity=null", "metrics=[psnr, ssim]", "source.unscored=9"
    whole = rows_of(*changes, DEADLINE, "decoder.concealment=freeze")
    assert_frame_equal(rows_of(*changes, DEADLINE, "decoder.concealment=library"), whole)
    assert (whole.psnr_y == whole.psnr_y_clean).all() and not whole.frozen_ms.any()


def test_the_rates_add_up():
    changes = "transport={framing: rtp, fec: {kind: erasure, n: 5, k: 4}}", "congestion.max=200k"
    point, encoding, clip = set_up(*changes)
    row = pd.DataFrame(TrialRunner(point, encoding, clip).rows(range(1)).columns).iloc[0]
    [path] = Pipeline(point, encoding, clip).closed_loop.run(0).paths
    overhead = point.settings.transport.packetise([1])[0][2]
    headers = path.headers.pictures["video_packets"].sum() * 8 * overhead / 4000
    parts = row[["kbps_source", "kbps_parity", "kbps_retransmitted", "kbps_padding"]]
    assert parts[:3].all() and parts.sum() + headers == pytest.approx(row.kbps_wire)
    assert row.kbps_wire == pytest.approx(path.transmissions["wire_bytes"].sum() * 8 / 4000)
    assert 100 < row.kbps_target <= 200 and row.picture_height == 70


@pytest.mark.parametrize("congestion", ["congestion.max=100k", "congestion=none"])
def test_competing_flows_count_by_what_they_get_through(congestion):
    constant = "network.competing=[{kind: constant, rate: 2M, start: 1s, stop: 3s}]"
    rows = rows_of(congestion, constant, "network.capacity=9M")
    assert rows.kbps_competing.tolist() == pytest.approx([1000] * 2, rel=0.01)
    changes = "network={capacity: 1M, competing: [tcp]}", "channel=ideal", "source.duration=20s"
    tail, codel = (rows_of(congestion, *changes, f"network.aqm={aqm}") for aqm in ("none", "codel"))
    assert (tail.kbps_competing / 1000 + tail.utilisation).between(0.95, 1.01).all()
    assert (codel.queue_ms_p50 < tail.queue_ms_p50 / 3).all()


def test_a_call_keeps_neither_its_stream_nor_its_pictures(monkeypatch):
    monkeypatch.setattr(adaptive, "_BYTES_IN_MEMORY", 10_000)
    fast = "network.capacity=null", "congestion={start: 2M, min: 2M}", "transport.mtu=60000"
    runner = TrialRunner(*set_up(*fast, "source={resize: 320x240, duration: 20s}"))
    runner.rows(range(1))
    tracemalloc.start()
    stream_bytes = runner.rows(range(1))["kbps_source"][0] * 20e3 / 8
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < stream_bytes / 2


SCHEMES = "congestion=null", "schemes={fixed: {transport.bitrate: 200k}, gcc: {congestion: gcc}}"


def test_a_folder_is_resumed_extended_compared_replayed_and_reported(tmp_path, caplog):
    folder = tmp_path / "calls"
    assert run_here(SMALL, folder, *SCHEMES).encodings_made == 1
    assert not caplog.text
    more = *SCHEMES, "trials=3", "sweep.network.competing=[[], [tcp]]"
    assert run_here(SMALL, folder, *more).trials_run == 2 + 6
    run_here(SMALL, tmp_path / "at once", *more)
    assert_frame_equal(trials_in(folder), trials_in(tmp_path / "at once"), check_exact=True)

    results = simctl.load(folder)
    summary = results.summary.set_index(["scheme", "network_competing"])
    assert summary.kbps_target.isna().tolist() == [True, True, False, False]
    assert summary.kbps_competing.isna().tolist() == [True, False, True, False]
    assert all(name in repr(results) for name in ("utilisation", "picture_height"))
    assert results.compare(metric="psnr_y_clean").difference_low.notna().all()
    assert results.plot(metric="kbps_target").axes

    point = summary.point["gcc", "[tcp]"]
    row = results.trials.query("point == @point and trial == 2").iloc[0]
    assert results.replay(point, 2).psnr_y == pytest.approx(row.psnr_y)
    video, stream = tmp_path / "seen.y4m", tmp_path / "arrived.ivf"
    command(
        "replay",
        folder,
        "--point",
        point,
        "--trial",
        2,
        "--scored",
        "-o",
        video,
        "--stream",
        stream,
    )
    source = replay(Location.of(folder), point, 2).source
    assert luma_psnr(read_with_ffmpeg(video), source).mean() == pytest.approx(row.psnr_y)
    assert len(read_with_ffmpeg(stream)) >= 4 * row.shown_per_second
    command("report", folder)
    assert (folder / "figures" / "time.png").exists()


def test_check_times_the_calls_and_no_encoding():
    found = estimate(Samples(plan_of(SMALL)))
    assert found.encoding_seconds == found.points_left_out == 0 < found.most_trials_seconds


@pytest.mark.slow
def test_nada_follows_the_capacity():
    changes = "congestion.kind=nada", "channel=ideal", "source={resize: qcif, duration: 40s}"
    assert rows_of(*changes).utilisation.between(0.6, 1).all()
