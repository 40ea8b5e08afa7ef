"""An H.263 stream that is too long to keep parsed gives the rows of one that is kept."""

import pickle
import shutil
from unittest.mock import patch

import pytest
from pandas.testing import assert_frame_equal

from codec.base.cache import cache_folder
from codec.h263.decoder import parses
from codec.h263.decoder.parses import Parses
from jobs.sweep.text import parse_yaml
from jobs.trials.encoding import prepare
from simctl.sweeps import plan_for
from tests.support.streams import write_stream
from tests.support.sweeps import run_here, trials_in
from tests.support.video import built_in

pytestmark = pytest.mark.slow

SWEEP = """
source: {frames: 12}
channel: {kind: bernoulli, loss: 0.1}
trials: 40
"""
OWN_STREAM = ["source.path=own.avi", "encoder.codec=copy"]
# This has room for the first few pictures.
FEW_BYTES = 100_000


@pytest.mark.parametrize(
    "changes",
    [
        [],
        ["encoder.intra_period=3", "channel.loss=0.01", "metrics=[ssim]"],
        ["encoder.intra_period=3", "decoder.concealment=freeze"],
        ["encoder={annexes: [D, I, J, S, T], references: 3}", "decoder.concealment=best"],
        ["encoder={bitrate: 24k, skip_pictures: true}", "source.frames=90"],
        ["channel={kind: bsc, ber: 1e-3}", "decoder.damaged=decode"],
        ["transport.loses=macroblocks"],
        ["descriptions=residual"],
        ["feedback=ack", "channel.loss=0.01", "trials=8"],
        ["feedback=retransmit"],
        ["feedback=keyframe", "channel={kind: bsc, ber: 1e-4}", "trials=8"],
        [*OWN_STREAM, "decoder={concealment: median, propagation: false}"],
        [*OWN_STREAM, "decoder.concealment=library"],
    ],
    ids=" ".join,
)
def test_rows_do_not_depend_on_which_parses_are_kept(tmp_path, monkeypatch, changes):
    write_stream(tmp_path / "own.avi", built_in(frames=12), "h263", ps=300)
    run_here(SWEEP, tmp_path / "kept", *changes, folder=tmp_path)
    shutil.rmtree(cache_folder() / "scores", ignore_errors=True)
    monkeypatch.setattr(parses, "MAX_BYTES", FEW_BYTES)
    with patch.object(
        Parses, "_parse_again", autospec=True, side_effect=Parses._parse_again
    ) as again:
        run_here(SWEEP, tmp_path / "again", *changes, folder=tmp_path)
    assert again.called
    assert_frame_equal(trials_in(tmp_path / "again"), trials_in(tmp_path / "kept"))


def test_a_prepared_stream_stays_within_the_bound(monkeypatch):
    plan = plan_for(parse_yaml(SWEEP, "the sweep"), ["source.frames=60"])
    [point] = plan.points
    clip = plan.planner.clip(point.source)
    assert len(pickle.dumps(prepare(point.recipe, clip))) > 5 * FEW_BYTES
    monkeypatch.setattr(parses, "MAX_BYTES", FEW_BYTES)
    assert len(pickle.dumps(prepare(point.recipe, clip))) < 1.5 * FEW_BYTES
