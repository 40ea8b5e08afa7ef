"""Predictions of a receiver that decodes on, beside the real trials that they predict."""

import numpy as np
import pytest

from codec.model.decoding import ReceivedStream
from codec.video.size import Size
from codec.video.y4m import write_y4m
from jobs.trials.predictions.damage import cells
from jobs.trials.predictions.damage.learning import learn
from jobs.trials.predictions.damage.predictor import (
    DamagePredictor,
    obstacle,
    predictions_per_trial,
)
from jobs.trials.runner import TrialRunner
from jobs.trials.scoring.known_scores import KnownScores
from tests.support.streams import first_point, picture_of_segments, shown, write_stream
from tests.support.sweeps import plan_of
from tests.support.video import built_in

BASE = """
source: {frames: 36}
encoder: {codec: h264, intra_period: 18}
channel: {kind: gilbert, loss: 5%, burst: 2}
"""
ROWS = "encoder.sync=gob"
LIBRARY = "decoder.concealment=library"
CALL = "network={delay: 30ms, jitter: 10ms}", "playout={kind: deadline, latency: 90ms}"
TRIALS = range(80)


def real_and_predicted(*changes, text=BASE, folder="."):
    inputs = first_point(text, *changes, folder=folder)
    return TrialRunner(*inputs).rows(TRIALS), DamagePredictor(*inputs).rows(TRIALS)


def assert_close(real, predicted, least_saving):
    correlation = np.corrcoef(real["psnr_y"], predicted["psnr_y"])[0, 1]
    assert 1 / (1 - correlation**2) > least_saving
    drop = real["psnr_y_clean"] - real["psnr_y"].mean()
    assert abs(np.mean(real["psnr_y"] - predicted["psnr_y"])) < 0.25 * drop


@pytest.mark.parametrize(
    ("changes", "least_saving"),
    [
        ((), 15),
        ((ROWS, "metrics=[psnr, ssim]"), 8),
        ((ROWS, "decoder.concealment=none"), 50),
        ((ROWS, *CALL), 8),
        ((ROWS, "channel={kind: bsc, ber: 1e-4}"), 6),
        (("encoder.codec=vp8", "source.resize=170x138"), 20),
        (("encoder={codec: h263, skip_pictures: true, bitrate: 30k}",), 5),
    ],
)
def test_they_follow_the_trials_and_equal_them_where_no_pixel_matters(changes, least_saving):
    real, predicted = real_and_predicted(*changes)
    assert_close(real, predicted, least_saving)
    left_out = set(real.columns) - set(predicted.columns)
    assert left_out - {"ssim_y"} == {"mse_u", "mse_v", "psnr_y_concealed"}
    assert "ssim_y" not in predicted.columns
    for name in set(predicted.columns) - {"psnr_y", "mse_y"}:
        np.testing.assert_array_equal(predicted[name], real[name], name, strict=True)


@pytest.mark.parametrize(
    ("name", "encoder", "options"),
    [("b.mp4", "libx264", {"bf": 3}), ("headers.m2v", "mpeg2video", {"flags": "+low_delay"})],
)
def test_they_follow_a_users_stream(tmp_path, name, encoder, options):
    clip = built_in(frames=36)
    write_stream(tmp_path / name, clip, encoder, g=18, threads=1, **options)
    with (tmp_path / "source.y4m").open("wb") as file:
        write_y4m(file, clip.size, clip.frame_rate, clip.pictures)
    text = "{encoder.codec: copy, source.reference: source.y4m, channel: bernoulli}"
    changes = f"source.path={name}", "channel.loss=4%", LIBRARY
    assert_close(*real_and_predicted(*changes, text=text, folder=tmp_path), least_saving=4)


@pytest.mark.parametrize("changes", [(ROWS,), (LIBRARY,), ("encoder.codec=h263",)])
def test_one_lost_segment_costs_what_decoding_shows_and_nothing_before_it(changes):
    point, encoding, clip = first_point(BASE, *changes)
    [stream] = encoding.streams
    settings = point.settings.decoder
    segments = np.flatnonzero(picture_of_segments(stream.bitstream) == 7)
    arrived = np.arange(stream.bitstream.segment_count) != segments[len(segments) // 2]
    damaged, clean = (
        shown(stream, flags, settings.concealment)[0][:, : clip.size.area].astype(int)
        for flags in (arrived, arrived | True)
    )
    scores = stream.score(ReceivedStream.whole(stream.bitstream), clip, settings)
    predicted = learn(stream, settings).scores(arrived[np.newaxis], scores)
    energies = (predicted.errors - scores.errors)[0, :, 0]
    assert energies[7] == pytest.approx(((damaged - clean)[7] ** 2).sum(), rel=0.02)
    assert np.flatnonzero(energies).tolist() == list(range(7, 18))


def test_they_know_the_pictures_that_ffmpeg_drops_when_frame_num_wraps():
    point, encoding, clip = first_point(BASE, LIBRARY, "encoder.intra_period=0")
    [stream] = encoding.streams
    settings = point.settings.decoder
    arrived = np.arange(36) != np.array([[15], [16], [36]])
    real = stream.score(ReceivedStream(arrived), clip, settings)
    predicted = learn(stream, settings).scores(arrived, real.rows(slice(2, 3)))
    assert real.frozen_pictures.tolist() == [1, 15, 0]
    assert (predicted.frozen == real.frozen).all()


def test_a_prediction_depends_on_no_batch_and_a_worker_learns_a_model_once():
    point, encoding, clip = first_point(BASE, ROWS)
    known = KnownScores(encoding.streams[0], clip, ())
    first, second, alone = (
        DamagePredictor(point, encoding, clip, each) for each in (known, known, None)
    )
    together = first.rows(range(70)).measured
    assert (second.rows(range(33, 70)).measured == together[33:]).all()
    assert (alone.rows(range(5, 6)).measured == together[5]).all()
    assert second.filling_seconds == 0 < first.filling_seconds


def test_a_long_stream_gets_wider_cells_within_the_memory(monkeypatch):
    pictures = 9000
    layout = cells.Cells.of(Size(1280, 720), pictures)
    assert 64 << 20 < pictures * layout.area * cells.CELL.itemsize <= 128 << 20
    monkeypatch.setattr(cells, "_MAX_BYTES", 36 * 9 * 3 * cells.CELL.itemsize)
    assert cells.Cells.of(Size(176, 144), 36)[1:] == (4, 3, 9)
    assert_close(*real_and_predicted(ROWS), least_saving=6)


@pytest.mark.parametrize("span", [1, 2])
def test_inner_products_leave_out_the_padding(span):
    pictures = np.random.default_rng(1).integers(0, 256, (4, 32 * 48), np.uint8)
    first, second = (pictures[::2].astype(int) - pictures[1::2]).reshape(2, 32, 48)
    padded = np.pad((first * second)[:20, :41], ((0, 12), (0, 96 - 41)))
    columns = -(-3 // span)
    expected = padded.reshape(2, 16, -1, 16 * span).sum(axis=(1, 3))[:, :columns]
    found = np.empty(2 * columns, np.float32)
    layout = cells.Cells(Size(41, 20), span, columns, 2)
    cells.inner_products(tuple(pictures[:2]), tuple(pictures[2:]), layout, found)
    assert found.tolist() == expected.ravel().tolist()


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ((*CALL, "feedback=retransmit"), None),
        ((*CALL, "feedback=keyframe"), "feedback changes the stream"),
        (("encoder.codec=h263", "feedback=nack"), "feedback changes the stream"),
        (("descriptions=temporal",), "several descriptions"),
        (
            ("encoder.codec=h263", "channel={kind: bsc, ber: 1e-4}", "decoder.damaged=decode"),
            "damaged bits",
        ),
        (("encoder.codec=h263", "transport.loses=macroblocks"), "single macroblocks"),
        (("encoder.codec=h263", "decoder.propagation=false"), "do not propagate"),
        (("encoder.codec=hevc", LIBRARY), "derails"),
        (("encoder.codec=hevc",), None),
    ],
)
def test_what_cannot_be_predicted_is_named(changes, reason):
    found = obstacle(plan_of(BASE, *changes).points[0])
    assert reason in found if reason else found is None


def test_less_is_said_to_be_saved_where_trials_decode_quickly_or_seldom():
    def saving(*changes):
        return predictions_per_trial(plan_of(BASE, ROWS, *changes).points[0])

    protected = "channel={kind: bernoulli, loss: 0.1%}", "transport.fec={kind: erasure, n: 9, k: 4}"
    assert saving("source.resize=cif") > saving() > saving("encoder.codec=h263") > 5
    assert saving(*protected) < 2
