"""SSIM, freezes and the rows of pictures."""

from itertools import groupby

import numpy as np
import pandas as pd
import pytest

import simctl
from jobs.base.errors import StoreError, SweepError
from tests.support.similarity import TOLERANCE, wangs_ssim
from tests.support.sweeps import SMALL, plan_of, run_here
from tests.support.video import built_in, decibels

pytestmark = pytest.mark.slow

EVERYTHING = ("metrics=[psnr, ssim]", "record=pictures", "schemes={}", "trials=4")


@pytest.mark.parametrize(
    "system",
    [
        "decoder.concealment=median",
        "decoder.concealment=freeze",
        "descriptions=polyphase",
        "feedback=keyframe",
        "encoder.codec=h264",
    ],
)
def test_every_figure_of_a_picture_is_that_of_its_replay(tmp_path, system):
    changes = ["source.resize=70x50", "transport.packets=picture", "encoder.intra_period=3", system]
    run_here(SMALL, tmp_path, *EVERYTHING, *changes)
    results = simctl.load(tmp_path)
    source = built_in(frames=8, skip=3, resize="70x50").pictures[:, :3500]
    for trial in results.trials.itertuples():
        video = results.replay(trial.point, trial.trial)
        rows = results.pictures.query("point == @trial.point and trial == @trial.trial")
        similarity = list(map(wangs_ssim, video.luma, source.reshape(8, 50, 70)))
        assert rows.picture.tolist() == list(range(8))
        assert rows.psnr_y.tolist() == pytest.approx(decibels(video.luma.reshape(8, -1), source))
        assert rows.ssim_y.tolist() == pytest.approx(similarity, abs=TOLERANCE)
        assert trial.ssim_y == pytest.approx(rows.ssim_y.mean())
        assert (rows.concealed_macroblocks > 0).tolist() == video.concealed.any(
            axis=(1, 2)
        ).tolist()
        assert rows.mse_u.mean() == pytest.approx(trial.mse_u)
        runs = [len(list(run)) for frozen, run in groupby(rows.frozen) if frozen]
        assert (trial.freezes, trial.longest_freeze) == (len(runs), max(runs, default=0))
    summary, trials = results.summary.set_index("point"), results.trials.groupby("point")
    pd.testing.assert_series_equal(summary.ssim_y.sort_index(), trials.ssim_y.mean())
    length = trials.frozen_pictures.sum() / trials.freezes.sum()
    pd.testing.assert_series_equal(summary.freeze_length.sort_index(), length, check_names=False)
    assert results.trials.freezes.any()


def test_more_measures_change_no_other_figure(tmp_path):
    run_here(SMALL, tmp_path / "all", *EVERYTHING)
    run_here(SMALL, tmp_path / "few", *EVERYTHING[2:])
    rich, plain = (simctl.load(tmp_path / name).trials for name in ("all", "few"))
    pd.testing.assert_frame_equal(rich.drop(columns="ssim_y"), plain)
    with pytest.raises(StoreError, match="other metrics"):
        run_here(SMALL, tmp_path / "few", *EVERYTHING)
    with pytest.raises(StoreError, match=r"another record \(trials, not pictures\)"):
        run_here(SMALL, tmp_path / "few", *EVERYTHING[1:])


@pytest.mark.parametrize("behind", ["trials", "pictures"])
def test_a_run_that_died_between_its_two_tables_resumes_whole(tmp_path, behind):
    run_here(SMALL, tmp_path / "whole", *EVERYTHING)
    run_here(SMALL, tmp_path / "torn", *EVERYTHING[:-1], "trials=1")
    [file] = (tmp_path / "torn" / behind).iterdir()
    early = file.read_bytes()
    run_here(SMALL, tmp_path / "torn", *EVERYTHING[:-1], "trials=3")
    file.write_bytes(early)
    assert run_here(SMALL, tmp_path / "torn", *EVERYTHING).trials_run == 2 * 3
    torn, whole = (simctl.load(tmp_path / name) for name in ("torn", "whole"))
    pd.testing.assert_frame_equal(torn.trials, whole.trials)
    pd.testing.assert_frame_equal(torn.pictures, whole.pictures)


@pytest.mark.parametrize("feedback", ["none", "keyframe"])
def test_a_freezing_receiver_shows_only_undamaged_pictures(tmp_path, feedback):
    changes = [
        "decoder.concealment=freeze",
        f"feedback={feedback}",
        "channel.loss=[0.04]",
        "trials=12",
    ]
    run_here(
        SMALL, tmp_path, *EVERYTHING[1:3], *changes, "source.frames=14", "encoder.intra_period=9"
    )
    results = simctl.load(tmp_path)
    for trial, rows in results.pictures.groupby("trial"):
        luma, frozen = results.replay(trial=trial).luma, rows.frozen.to_numpy()
        assert (luma[frozen] == np.roll(luma, 1, axis=0)[frozen]).all()
        assert set(rows.concealed_macroblocks[~frozen]) == {0}
        assert rows.psnr_y[~frozen].min() > 32
    thaws = set(
        results.pictures.picture[
            results.pictures.groupby("trial").frozen.shift(fill_value=False)
            & ~results.pictures.frozen
        ]
    )
    assert thaws == {9} if feedback == "none" else thaws - {9}


def test_ssim_needs_room_for_its_window():
    with pytest.raises(SweepError, match="11x11 or more"):
        plan_of("source: {frames: 1, resize: 64x10}\nmetrics: ssim")
