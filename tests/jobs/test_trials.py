"""The rules of a correct simulation."""

import numpy as np
import pandas as pd
import pytest

from jobs.analysis.replay import replay
from jobs.base.location import Location
from jobs.trials.encoding import prepare
from jobs.trials.runner import TrialRunner
from tests.support.sweeps import SMALL, plan_of, run_here, trials_in
from tests.support.video import built_in, decibels, decode, ffmpeg_decode

pytestmark = pytest.mark.slow


def runner_of(text, *assignments):
    plan = plan_of(text, *assignments)
    point = plan.points[-1]
    clip = plan.planner.clip(point.settings.source)
    return TrialRunner(point, prepare(point.recipe, clip), clip)


def test_batching_and_order_change_nothing():
    runner = runner_of(SMALL)
    singly = [runner.rows(range(trial, trial + 1)).measured for trial in reversed(range(50))]
    assert runner.rows(range(50)).measured.tobytes() == np.concatenate(singly[::-1]).tobytes()


def test_schemes_meet_the_same_channel_and_seeds_do_not():
    lost = runner_of(SMALL).rows(range(30))["packets_lost"]
    other_codec = runner_of(SMALL, "encoder.qp=20", "decoder.concealment=none")
    assert (other_codec.rows(range(30))["packets_lost"] == lost).all()
    assert (runner_of(SMALL, "seed=2").rows(range(30))["packets_lost"] != lost).any()


@pytest.mark.parametrize(
    "transport",
    [
        "{}",
        "{packets: interleaved, protect_first: 0}",
        "{packets: picture, mtu: 150, protect_first: 3}",
    ],
)
def test_a_row_equals_plain_decoding_of_the_damaged_bytes(tmp_path, transport):
    run_here(SMALL, tmp_path, f"transport={transport}", "trials=5")
    source = built_in(frames=8, skip=3).pictures
    for row in trials_in(tmp_path).itertuples():
        shown = np.array(list(replay(Location.of(tmp_path), row.point, row.trial).pictures()))
        assert row.psnr_y == pytest.approx(decibels(shown[:, :25344], source[:, :25344]).mean())
        planes = np.split((shown.astype(int) - source) ** 2, [25344, 31680], axis=1)
        assert [row.mse_y, row.mse_u, row.mse_v] == [plane.mean() for plane in planes]


def test_no_loss_and_total_loss(tmp_path):
    run_here(SMALL, tmp_path, "schemes={}", "channel.loss=[0, 100%]", "trials=3")
    clean, dead = (rows for _, rows in trials_in(tmp_path).groupby("channel_loss"))
    data = bytes(replay(Location.of(tmp_path), clean.point.iloc[0], 0).stream())
    luma, source = ffmpeg_decode(data)[:, :25344], built_in(frames=8, skip=3).pictures[:, :25344]
    seconds = 8 * 3 * 1001 / 30000

    assert list(clean.psnr_y) == pytest.approx([decibels(luma, source).mean()] * 3, abs=0.01)
    assert (clean.psnr_y == clean.psnr_y_clean).all()
    assert not clean[["packets_lost", "concealed_macroblocks", "frozen_pictures"]].any(axis=None)
    assert list(clean.kbps_source) == pytest.approx([len(data) * 8 / seconds / 1000] * 3)
    assert list(clean.kbps_wire) == pytest.approx([(len(data) + 72 * 40) * 8 / seconds / 1000] * 3)

    assert list(dead.psnr_y) == pytest.approx([decibels(luma[:1], source).mean()] * 3, abs=0.01)
    counts = dead[["packets_sent", "packets_lost", "concealed_macroblocks", "frozen_pictures"]]
    assert (counts == [63, 63, 7 * 99, 7]).all(axis=None)


def test_with_nothing_protected_total_loss_is_grey():
    row = runner_of(SMALL, "channel.loss=1", "transport.protect_first=0").rows(range(1))
    assert row["mse_y"] == np.mean((built_in(frames=8, skip=3).pictures[:, :25344] - 128.0) ** 2)


def test_a_perfect_picture_scores_the_cap(tmp_path):
    (tmp_path / "flat_qcif.yuv").write_bytes(bytes([90]) * 38016 * 2)
    result = run_here("source: {path: flat_qcif.yuv}\ntrials: 2", tmp_path / "out", folder=tmp_path)
    [row] = result.summary.to_pylist()
    assert row["psnr_y"] == row["psnr_y_of_mean_mse"] == 100


@pytest.mark.parametrize(
    "transport",
    [
        "{bitrate: 64k}",
        "{bitrate: 40k, packets: interleaved}",
        "{bitrate: 300k, framing: h223, mtu: 90}",
    ],
)
def test_the_rate_on_the_wire_is_met_within_two_percent(transport):
    text = f"source: {{path: bikes, skip: 2, resize: qcif}}\ntransport: {transport}"
    row = runner_of(text).rows(range(1))
    assert row["kbps_wire"] == pytest.approx(int(transport.split()[1].strip("k,}")), rel=0.02)
    assert row["kbps_source"] < 0.95 * row["kbps_wire"]


def test_encodings_are_shared_unless_something_shapes_the_stream():
    axes = "sweep={channel.loss: [0, 0.1], transport.packets: [picture, interleaved]}"
    assert plan_of(SMALL, axes, "sweep.decoder.concealment=[copy, none]").encodings == 2
    assert plan_of(SMALL, axes, "transport.bitrate=99k").encodings == 4
    assert (
        plan_of(SMALL, "transport.bitrate=99k", "sweep.transport.protect_first=[0, 1]").encodings
        == 2
    )


def test_a_points_id_follows_what_it_does_not_how_it_is_written(tmp_path):
    (tmp_path / "c_qcif.yuv").write_bytes(built_in(frames=2).pictures.tobytes())

    def id_of(*assignments):
        return plan_of("source.frames: 2", *assignments, folder=tmp_path).points[0].id

    same = [
        "encoder.qp=10",
        "trials=7",
        "schemes={x: {}}",
        "source={path: c_qcif.yuv, rate: 30000/1001}",
    ]
    assert {id_of(change) for change in same} == {id_of()}
    other = [
        "encoder.qp=9",
        "seed=2",
        "source.start=1",
        "decoder.concealment=copy",
        "transport.mtu=99",
    ]
    assert len({id_of(), *map(id_of, other)}) == 6


def test_two_schemes_that_do_the_same_each_keep_their_rows(tmp_path):
    run_here(SMALL, tmp_path, "schemes={a: {}, b: {}}", "channel.loss=0.1")
    by_scheme = trials_in(tmp_path).pivot(index="trial", columns="scheme", values="psnr_y")
    pd.testing.assert_series_equal(by_scheme.a, by_scheme.b, check_names=False)


@pytest.mark.parametrize("loses", ["packets", "macroblocks"])
@pytest.mark.parametrize("propagation", [True, False])
def test_what_is_lost_and_whether_it_spreads(tmp_path, loses, propagation):
    changes = [f"transport.loses={loses}", f"decoder.propagation={propagation}", "trials=4"]
    run_here(SMALL, tmp_path, *changes, "decoder.concealment=copy", "channel.loss=[0.2]")
    source = built_in(frames=8, skip=3).pictures[:, :25344].reshape(8, 144, 176)
    for row in trials_in(tmp_path).itertuples():
        found = replay(Location.of(tmp_path), row.point, row.trial)
        shown = np.array(list(found.pictures()))[:, :25344].reshape(8, 144, 176)
        viewing = found.viewing()
        clean = decode(viewing.sent.surviving())
        clean = clean[:, :25344].reshape(8, 144, 176)
        lost = np.broadcast_to(~viewing.received.arrived.reshape(8, 9, -1), (8, 9, 11))
        holes = lost.repeat(16, 1).repeat(16, 2)
        earlier = np.roll(shown if propagation else clean, 1, axis=0)
        assert (shown[holes] == earlier[holes]).all()
        assert (shown[~holes] == clean[~holes]).all() != propagation
        assert row.mse_y == np.mean((shown.astype(int) - source) ** 2)
        assert row.concealed_macroblocks == lost.sum()
        assert row.packets_sent == 7 * (99 if loses == "macroblocks" else 9)
        each = [
            decibels(s[h][None], o[h])
            for s, o, h in zip(shown, source, holes, strict=True)
            if h.any()
        ]
        assert row.psnr_y_concealed == pytest.approx(np.mean(each))


def test_the_summary_of_concealed_blocks_leaves_out_trials_that_had_none(tmp_path):
    run_here(SMALL, tmp_path, "schemes={}", "channel.loss=[0, 0.02]")
    rare = trials_in(tmp_path).query("channel_loss > 0")
    assert (rare.psnr_y_concealed.isna() == (rare.concealed_macroblocks == 0)).all()
    assert 0 < rare.psnr_y_concealed.count() < len(rare)
    none, some = pd.read_parquet(tmp_path / "summary.parquet").itertuples()
    assert np.isnan(none.psnr_y_concealed)
    assert some.psnr_y_concealed == pytest.approx(rare.psnr_y_concealed.mean())
    assert some.psnr_y_concealed_low < some.psnr_y_concealed < some.psnr_y_concealed_high
