"""Result folders: resuming, extending, and what must never mix."""

import json
import os
import threading
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
from pandas.testing import assert_frame_equal

from jobs.analysis.summary import summarise
from jobs.base.errors import StoreError
from jobs.base.location import Location
from jobs.store import writer
from jobs.store.folder import opened_for
from jobs.store.parts import read_part
from jobs.trials.point import Point
from jobs.trials.rows import COLUMNS, Rows
from tests.support.sweeps import SMALL, plan_of, rows_so_far, run_here, trials_in, wait_until
from tests.support.video import built_in


def snapshot(folder):
    return {file: file.read_bytes() for file in folder.rglob("*") if file.is_file()}


def test_the_folder_is_plain_parquet_with_the_public_names(tmp_path):
    run_here(SMALL, tmp_path)
    assert " ".join(trials_in(tmp_path).columns) == (
        "point scheme channel_loss trial psnr_y mse_y mse_u mse_v kbps_source kbps_wire "
        "packets_sent packets_lost bits_sent bit_errors concealed_macroblocks frozen_pictures "
        "psnr_y_clean psnr_y_concealed packets_damaged residual_bit_errors freezes "
        "longest_freeze packet_loss kbps_parity kbps_retransmitted kbps_padding"
    )
    manifest = json.loads((tmp_path / "manifest.json").read_text())
    assert manifest["format_version"] == 1
    assert manifest["points"][3]["settings"]["encoder"]["intra_refresh"]["rate"] == 0.2
    assert len(manifest["inputs"]["carphone"]["sha256"]) == 64
    assert manifest["packages"]["numpy"] == np.__version__


@pytest.mark.parametrize(
    "first",
    [
        ["trials=7"],
        ["channel.loss=0.3"],
        ["schemes={}"],
        ["sweep={}", "channel.loss=0.05", "schemes={renamed: {}}", "trials=3"],
    ],
)
def test_an_extended_folder_equals_one_made_at_once(tmp_path, first):
    begun = run_here(SMALL, tmp_path / "twice", *first)
    rest = run_here(SMALL, tmp_path / "twice")
    whole = run_here(SMALL, tmp_path / "once")
    assert (rest.trials_found, rest.trials_run) == (begun.trials_run, 160 - begun.trials_run)
    assert_frame_equal(trials_in(tmp_path / "twice"), trials_in(tmp_path / "once"))
    assert rest.summary.equals(whole.summary)
    assert [file.name for file in (tmp_path / "twice" / "trials").iterdir()] == [
        "part-00000.parquet"
    ]


def test_a_finished_folder_is_left_as_it_is(tmp_path):
    run_here(SMALL, tmp_path)
    before = snapshot(tmp_path)
    assert run_here(SMALL, tmp_path).trials_run == 0
    assert snapshot(tmp_path) == before


def test_points_no_longer_in_the_sweep_stay_and_get_new_columns(tmp_path):
    run_here(SMALL, tmp_path)
    run_here(SMALL, tmp_path, "schemes={plain: {}}", "channel.loss=0.5", "sweep.encoder.qp=[20]")
    counts = trials_in(tmp_path).value_counts(["scheme", "channel_loss", "encoder_qp"])
    assert len(counts) == len(pd.read_parquet(tmp_path / "summary.parquet")) == 5
    assert counts["plain", 0.5, 20] == counts["refreshed", 0.3, 10] == 40


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (["seed=2"], r"another seed \(1, not 2\)"),
        (["encoder.qp=8"], r"another encoder.qp \(10, not 8\)"),
        (["source.start=1"], "another source.start"),
        (["source.start=1", "schemes={other: {}}"], "another source.start"),
        (["schemes.refreshed.encoder.intra_refresh.rate=0.3"], "intra_refresh.rate"),
        (["channel={kind: gilbert, burst: 2}"], "another channel"),
    ],
)
def test_changed_settings_never_mix_with_old_rows(tmp_path, changes, message):
    run_here(SMALL, tmp_path)
    before = snapshot(tmp_path)
    with pytest.raises(StoreError, match=message):
        run_here(SMALL, tmp_path, *changes)
    assert snapshot(tmp_path) == before


@pytest.mark.parametrize("changed", ["c_qcif.yuv", "trace.txt"])
def test_a_changed_file_never_mixes_with_old_rows(tmp_path, changed):
    text = "source: {path: c_qcif.yuv}\nchannel: {kind: trace, path: trace.txt}\ntrials: 3"
    (tmp_path / "c_qcif.yuv").write_bytes(built_in(frames=2).pictures.tobytes())
    (tmp_path / "trace.txt").write_text("0010")
    run_here(text, tmp_path / "out", folder=tmp_path)
    (tmp_path / changed).write_bytes(b"1" + (tmp_path / changed).read_bytes()[1:])
    with pytest.raises(StoreError, match=f"another {changed}"):
        run_here(text, tmp_path / "out", folder=tmp_path)


def test_encodings_are_cached_and_a_damaged_one_is_made_again(tmp_path):
    results = [run_here(SMALL, tmp_path / "a"), run_here(SMALL, tmp_path / "b")]
    cached = next(Path(os.environ["SIMCTL_CACHE_DIR"], "encodings").iterdir())
    cached.write_bytes(cached.read_bytes()[:-1])
    results.append(run_here(SMALL, tmp_path / "c"))
    assert [(r.encodings_made, r.encodings_found) for r in results] == [(2, 0), (0, 2), (1, 1)]
    assert results[0].summary.equals(results[1].summary)
    assert results[0].summary.equals(results[2].summary)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("thesis.tex", "text"),
        ("manifest.json", '{"name": "my extension"}'),
        ("manifest.json", "{"),
        ("manifest.json", '{"format": "simctl-results", "format_version": 99}'),
    ],
)
def test_a_folder_that_is_not_ours_is_not_touched(tmp_path, name, content):
    (tmp_path / name).write_text(content)
    with pytest.raises(StoreError):
        run_here(SMALL, tmp_path)
    with pytest.raises(StoreError, match="is a file"):
        run_here(SMALL, tmp_path / name)
    assert snapshot(tmp_path) == {tmp_path / name: content.encode()}


def test_a_second_run_is_refused(tmp_path):
    with (
        opened_for(plan_of(SMALL), Location.of(tmp_path), lambda plan, old, new, stored: new),
        pytest.raises(StoreError, match="Another"),
    ):
        run_here(SMALL, tmp_path)
    assert run_here(SMALL, tmp_path).trials_run == 160


def test_a_damaged_part_is_named_and_its_rows_can_be_made_again(tmp_path):
    expected = run_here(SMALL, tmp_path).summary
    part = tmp_path / "trials" / "part-00000.parquet"
    part.write_bytes(part.read_bytes()[:-9])
    with pytest.raises(StoreError, match=r"part-00000\.parquet is damaged"):
        run_here(SMALL, tmp_path)
    part.unlink()
    assert run_here(SMALL, tmp_path).summary.equals(expected)


@pytest.mark.slow
def test_rows_are_flushed_into_few_parts_and_never_seen_twice(tmp_path, monkeypatch):
    monkeypatch.setattr(writer, "FULL_PART_ROWS", 100)
    monkeypatch.setattr(writer, "FLUSH_SECONDS", 0.01)
    plan, doubled, done = plan_of(SMALL), [], threading.Event()

    def keep_reading():
        while not done.is_set():
            summary = summarise(Location.of(tmp_path))
            doubled.extend(count for count in summary["trials"].to_pylist() if count > written)

    reader, written = threading.Thread(target=keep_reading), 0
    with (
        opened_for(plan, Location.of(tmp_path), lambda plan, old, new, stored: new) as folder,
        folder.writer() as row_writer,
    ):
        reader.start()
        try:
            for written in range(25, 301, 25):
                trials, zeros = range(written - 25, written), np.zeros(25, [("psnr_y", float)])
                row_writer.append(plan.points[0].id, Rows(trials, zeros, dict.fromkeys(COLUMNS, 0)))
                wait_until(lambda count=written: rows_so_far(tmp_path) == count)
        finally:
            done.set()
            reader.join()
    assert not doubled
    assert trials_in(tmp_path).trial.tolist() == list(range(300))
    assert len(list((tmp_path / "trials").iterdir())) == 3


def test_a_point_that_fails_does_not_stop_the_others_and_is_tried_again(tmp_path, monkeypatch):
    bad, random = plan_of(SMALL).points[1].id, Point.random
    with monkeypatch.context() as patch:
        patch.setattr(
            Point, "random", lambda *given: 1 / 0 if given[0].id == bad else random(*given)
        )
        result = run_here(SMALL, tmp_path)
    [failure] = result.failures
    assert failure.point.id == bad
    assert failure.cause.startswith(f"ZeroDivisionError: division by zero ({__file__}, line ")
    assert (result.trials_run, len(result.summary)) == (120, 3)
    assert run_here(SMALL, tmp_path).trials_run == 40


def test_a_folder_from_before_a_column_existed_still_opens(tmp_path):
    run_here(SMALL, tmp_path)
    before = summarise(Location.of(tmp_path)).to_pandas()
    for part in tmp_path.glob("trials/*.parquet"):
        pq.write_table(pq.read_table(part).drop_columns("psnr_y_concealed"), part)
    after = summarise(Location.of(tmp_path)).to_pandas()
    assert after.psnr_y.equals(before.psnr_y)
    assert after.psnr_y_concealed.isna().all() and before.psnr_y_concealed.notna().all()


def test_damage_inside_a_part_never_reads_as_other_numbers(tmp_path):
    run_here(SMALL, tmp_path)
    part = tmp_path / "trials" / "part-00000.parquet"
    whole, expected = part.read_bytes(), read_part(Location.of(part)).to_pandas()
    pages_end = len(whole) - pq.read_metadata(part).serialized_size - 8
    random = np.random.default_rng(0)
    refused = 0
    for at in random.integers(pages_end - 4, size=200):
        part.write_bytes(whole[:at] + random.bytes(4) + whole[at + 4 :])
        try:
            assert read_part(Location.of(part)).to_pandas().equals(expected)
        except StoreError as error:
            assert "part-00000.parquet is damaged" in str(error)
            refused += 1
    assert refused > 100
