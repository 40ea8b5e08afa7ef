"""Pictures that are sent, but left out of the scores."""

import pandas as pd
import pytest

import simctl
from jobs.base.errors import SweepError
from tests.support.sweeps import plan_of

SWEEP = {
    "source": {"path": "carphone", "frames": 8, "skip": 3},
    "channel": {"kind": "bernoulli", "loss": 0.2},
    "sweep": {"source.unscored": [0, 3]},
    "metrics": ["psnr", "ssim"],
    "record": "pictures",
    "trials": 6,
}


@pytest.mark.parametrize(
    "overrides",
    [{}, {"decoder.concealment": "freeze"}, {"network.delay": "20ms", "encoder.intra_period": 2}],
)
def test_a_row_is_the_mean_of_its_scored_pictures_and_replays(tmp_path, overrides):
    results = simctl.run(SWEEP, tmp_path, overrides=overrides, workers=0, report=False)
    pictures, trials = results.pictures, results.trials.set_index(["source_unscored", "trial"])
    scored = pictures[pictures.picture >= pictures.source_unscored]
    by_trial = scored.groupby(["source_unscored", "trial"])
    means = by_trial[["psnr_y", "mse_y", "mse_u", "ssim_y"]].mean()
    pd.testing.assert_frame_equal(trials[list(means)].sort_index(), means)
    assert (trials.frozen_pictures.sort_index() == by_trial.frozen.sum()).all()
    traffic = ["kbps_wire", "packets_sent", "packets_lost"]
    pd.testing.assert_frame_equal(trials.loc[0][traffic], trials.loc[3][traffic])
    assert trials.psnr_y_clean[0, 0] != trials.psnr_y_clean[3, 0]
    replayed = results.replay(trials.point[3, 2], 2)
    assert (len(replayed), replayed.psnr_y) == (8, pytest.approx(trials.psnr_y[3, 2]))


def test_it_changes_a_points_id_but_not_its_stream():
    plain, unscored = (plan_of(f"source.unscored: {count}").points[0] for count in (0, 5))
    assert plain.id != unscored.id
    assert plain.recipe.name == unscored.recipe.name


def test_a_clip_must_keep_a_picture_to_score():
    with pytest.raises(SweepError, match="leaves none of the 8 pictures"):
        plan_of("source: {frames: 8, unscored: 8}")
