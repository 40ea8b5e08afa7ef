"""A folder meets other software than that which wrote it."""

import json
import shutil
from copy import copy
from dataclasses import replace
from pathlib import Path

import pytest
from pandas.testing import assert_frame_equal

import simctl
from codec.library import codec as library_codec
from codec.library.h264 import H264
from codec.resilience.concealment.median import Median
from jobs.analysis.copying import copy_results
from jobs.base.encodings import packed, unpacked
from jobs.base.errors import StoreError
from jobs.base.location import Location
from jobs.base.versions import PACKAGES
from jobs.store import description
from jobs.trials import point, recipe
from jobs.trials.scoring.scorer import Scorer
from tests.jobs.test_store import snapshot
from tests.support.sweeps import SMALL, plan_of, run_here, trials_in
from tests.support.sweeps import simctl as command


@pytest.fixture
def upgrade(monkeypatch):
    """The code gets another hash, and does what it did unless a test changes that too."""

    def edit():
        for module in (description, recipe):
            monkeypatch.setattr(module, "code_version", lambda: "edited")

    return edit


@pytest.fixture
def better_encoder(monkeypatch, upgrade):
    """It changes the streams of the schemes with intra refresh, and those of the libraries."""

    def edit():
        upgrade()
        honest = recipe.encode_clip

        def encode_clip(clip, settings, *more):
            changes = settings.intra_refresh.kind != "none" or settings.codec != "h263"
            return honest(clip, settings.model_copy(update={"qp": settings.qp - changes}), *more)

        monkeypatch.setattr(recipe, "encode_clip", encode_clip)

    return edit


def test_an_edit_that_changes_no_row_keeps_the_ids_and_the_folder_goes_on(tmp_path, upgrade):
    ids = [each.id for each in plan_of(SMALL).points]
    run_here(SMALL, tmp_path / "old", "trials=25")
    upgrade()
    assert [each.id for each in plan_of(SMALL).points] == ids
    result = run_here(SMALL, tmp_path / "old")
    assert (result.trials_found, result.trials_run) == (100, 60)
    assert (result.encodings_made, result.encodings_found) == (2, 0), "no stream of the old code"
    run_here(SMALL, tmp_path / "new")
    assert_frame_equal(trials_in(tmp_path / "old"), trials_in(tmp_path / "new"), check_exact=True)
    manifest = json.loads((tmp_path / "old" / "manifest.json").read_text())
    assert manifest["code_version"] == "edited" and len(manifest["earlier_software"]) == 1


CALL = "source.frames: 4\nchannel: {kind: bernoulli, loss: 0.1}\nnetwork.delay: 40ms\ntrials: 3"


def edited_source(root, folder, file, old, new):
    """Variables under which the command line runs a copy of simctl with this one edit."""
    for package in PACKAGES:
        shutil.copytree(root / package, folder / package, ignore=shutil.ignore_patterns("*.pyc"))
    text = (folder / file).read_text()
    assert old in text
    (folder / file).write_text(text.replace(old, new))
    return {"PYTHONPATH": str(folder)}


@pytest.mark.slow
def test_a_changed_default_is_refused_until_the_stored_value_is_set(pytestconfig, tmp_path):
    (tmp_path / "call.yaml").write_text(CALL)
    run_here(CALL, tmp_path / "out")
    before = snapshot(tmp_path / "out")
    edit = "jobs/sweep/playout.py", "Duration(400)", "Duration(500)"
    env = edited_source(pytestconfig.rootpath, tmp_path / "edited", *edit)
    more = "run", "call.yaml", "-o", "out", "--workers=0", "--no-report", "--set", "trials=5"
    said = command(*more, status=2, cwd=tmp_path, env=env).stderr
    assert "another playout.scored_after (400ms, not 500ms)" in said
    assert snapshot(tmp_path / "out") == before
    said = command(*more, "--set", "playout.scored_after=400ms", cwd=tmp_path, env=env).stderr
    assert "comes out the same" in said and "3 were there already" in said


def test_a_default_and_the_same_value_spelt_out_give_one_id():
    spelt = "playout.scored_after=0.4s", "network.return_loss=0", "encoder.qp=10"
    assert plan_of(CALL).points[0].id == plan_of(CALL, *spelt).points[0].id


@pytest.mark.parametrize("codecs", ["[h263, h264]", "[h263]"], ids=["planned", "unplanned"])
def test_a_swept_codec_does_not_hide_a_change_of_its_defaults(tmp_path, monkeypatch, codecs):
    text = "source.frames: 3\ntrials: 1\nsweep: {encoder.codec: [h263, h264]}"
    run_here(text, tmp_path)
    assert len(run_here(text, tmp_path, "sweep.encoder.codec=[av1]").summary) == 3
    monkeypatch.setattr(H264, "default_qp", 20)
    with pytest.raises(StoreError, match=r"another encoder.qp \(32, not 20\)"):
        run_here(text, tmp_path, f"sweep.encoder.codec={codecs}")


def test_a_plug_in_that_reads_something_else_now_is_noticed(tmp_path, monkeypatch):
    (tmp_path / "losses.py").write_text(
        "import os\n"
        "def losses(random, packets): return random.random(packets) < float(os.environ['LOSS'])"
    )
    text = "source.frames: 4\nchannel: {kind: plugin, path: losses.py}\ntrials: 4"
    monkeypatch.setenv("LOSS", "0.1")
    run_here(text, tmp_path / "out", folder=tmp_path)
    assert run_here(text, tmp_path / "out", "trials=5", folder=tmp_path).trials_run == 1
    monkeypatch.setenv("LOSS", "0.5")
    with pytest.raises(StoreError, match="come out differently"):
        run_here(text, tmp_path / "out", "trials=6", folder=tmp_path)


@pytest.mark.parametrize("changes", [[], ["schemes.refreshed=null"]], ids=["planned", "unplanned"])
@pytest.mark.parametrize("keeps_streams", [True, False])
def test_other_streams_are_refused_and_their_points_named(
    tmp_path, better_encoder, changes, keeps_streams
):
    summary = run_here(SMALL, tmp_path).summary.to_pandas()
    if not keeps_streams:
        shutil.rmtree(tmp_path / "streams")
    before = snapshot(tmp_path)
    better_encoder()
    cause = "its stream differs" if keeps_streams else "psnr_y was"
    with pytest.raises(StoreError, match=cause) as refusal:
        run_here(SMALL, tmp_path, "trials=50", *changes)
    named = [name in str(refusal.value) for name in summary.point]
    assert named == (summary.scheme == "refreshed").tolist()
    assert snapshot(tmp_path) == before


def test_another_decoder_is_noticed_even_if_few_trials_met_a_loss(tmp_path, upgrade, monkeypatch):
    rare = ("schemes={}", "channel.loss=2e-4", "trials=400")
    run_here(SMALL, tmp_path, *rare)
    lost = trials_in(tmp_path).packets_lost
    assert not lost[:20].any() and 0 < lost.sum() < 10
    upgrade()
    honest = Scorer.score

    def score(receiver, payload, received):
        assert isinstance(receiver._settings.concealment, Median)
        changed = copy(receiver)
        changed._settings = plan_of("decoder.concealment: copy").points[0].settings.decoder
        return honest(changed, payload, received)

    monkeypatch.setattr(Scorer, "score", score)
    with pytest.raises(StoreError, match=r"in trial \d+, psnr_y was"):
        run_here(SMALL, tmp_path, *rare)


def test_other_draws_from_another_numpy_are_noticed(tmp_path, monkeypatch):
    run_here(SMALL, tmp_path)
    versions, honest = description.package_versions(), point.Point.random
    monkeypatch.setattr(description, "package_versions", lambda: versions | {"numpy": "9"})
    monkeypatch.setattr(point.Point, "random", lambda own, trial: honest(own, trial + 1))
    with pytest.raises(StoreError, match="come out differently"):
        run_here(SMALL, tmp_path)


def test_a_point_that_cannot_be_checked_is_not_mixed_with_new_ones(tmp_path, upgrade):
    text = "source.frames: 3\nchannel: trace\ntrials: 2"
    for name, flags in (("a", "0001"), ("b", "001")):
        (tmp_path / name).write_text(flags)
    run_here(text, tmp_path / "out", "sweep.channel.path=[a]", folder=tmp_path)
    upgrade()
    (tmp_path / "a").rename(tmp_path / "away")
    with pytest.raises(StoreError, match=r"cannot be checked.*does not exist"):
        run_here(text, tmp_path / "out", "sweep.channel.path=[b]", folder=tmp_path)
    (tmp_path / "away").rename(tmp_path / "a")
    assert (
        len(run_here(text, tmp_path / "out", "sweep.channel.path=[b]", folder=tmp_path).summary)
        == 2
    )


def test_a_dictionary_whose_rows_have_changed_gets_a_new_folder(
    tmp_path, monkeypatch, better_encoder
):
    monkeypatch.chdir(tmp_path)
    sweep = {
        "source.frames": 3,
        "encoder.intra_refresh": {"kind": "cyclic", "rate": 0.2},
        "trials": 1,
    }
    first = simctl.run(sweep, workers=0, report=False)
    better_encoder()
    second, third = (simctl.run(sweep, workers=0, report=False) for _ in range(2))
    assert second.folder == third.folder == f"{first.folder}-2"
    assert second.summary.psnr_y[0] > simctl.load(first.folder).summary.psnr_y[0]


@pytest.mark.parametrize(
    "system",
    ["encoder.qp=10", "descriptions=temporal", "encoder={codec: h264, intra_refresh: none}"],
)
def test_a_replay_outlives_the_encoder(tmp_path, better_encoder, monkeypatch, system):
    refreshed = "encoder.intra_refresh={kind: cyclic, rate: 0.2}"
    changes = ["schemes={}", "channel.loss=0.2", "trials=3", system]
    run_here(SMALL, tmp_path / "out", *changes, *[refreshed] * ("h264" not in system))
    copy_results(Location.of(tmp_path / "out"), Location.of(tmp_path / "fetched"))
    better_encoder()
    with monkeypatch.context() as patch:
        # A newer PyAV may lack the encoder altogether.
        library_codec._blank_stream.cache_clear()
        patch.setattr("codec.library.encoder._open_encoder", None)
        results = simctl.load(tmp_path / "fetched")
        assert results.replay(trial="worst").psnr_y == pytest.approx(results.trials.psnr_y.min())
    shutil.rmtree(tmp_path / "fetched" / "streams")
    with pytest.raises(simctl.Error, match="an earlier model"):
        results.replay(trial="worst")


def test_a_stream_that_no_row_came_from_is_not_taken_up(tmp_path, better_encoder):
    run_here(SMALL, tmp_path / "old")
    shutil.rmtree(tmp_path / "old" / "trials")
    better_encoder()
    assert run_here(SMALL, tmp_path / "old").summary.equals(
        run_here(SMALL, tmp_path / "new").summary
    )


def test_a_damaged_stream_is_made_again_and_that_of_another_clip_refused(tmp_path, caplog):
    run_here(SMALL, tmp_path, "schemes={}", "channel.loss=0.2", "trials=1")
    [file] = Path(tmp_path, "streams").iterdir()
    stream, results = unpacked(file.read_bytes()), simctl.load(tmp_path)
    file.write_bytes(file.read_bytes()[:-1])
    assert results.replay().psnr_y == pytest.approx(results.summary.psnr_y[0])
    assert "is damaged" in caplog.text
    file.write_bytes(packed(replace(stream, size=stream.size._replace(width=352))))
    with pytest.raises(simctl.Error, match="not a stream of its clip"):
        results.replay()


def test_a_folder_opens_though_its_settings_would_now_be_refused(tmp_path):
    (tmp_path / "losses.txt").write_text("0001" * 99)
    changes = "sweep={}", "channel={kind: trace, path: losses.txt}", "transport.packets=interleaved"
    run_here(SMALL, tmp_path / "out", *changes, folder=tmp_path)
    before = simctl.load(tmp_path / "out").summary
    manifest = tmp_path / "out" / "manifest.json"
    manifest.write_text(manifest.read_text().replace('"rtp"', '"srt"'))
    results = simctl.load(tmp_path / "out")
    assert_frame_equal(results.summary, before)
    assert len(results.compare()) == 1 and Path(results.report()).is_file()
