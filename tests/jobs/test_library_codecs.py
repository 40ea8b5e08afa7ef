"""H.264, HEVC, VP9 and AV1, against PyAV's own demuxers, decoders and psnr filter."""

import json
import os
import sys
from io import BytesIO
from pathlib import Path

import av
import numpy as np
import pytest

from codec.interface.codec import EncoderConfig
from codec.library.codec import LibraryCodec
from codec.library.live import svt_api
from codec.model.decoding import DisplayedPicture
from codec.registry import CODECS
from codec.streams import as_file
from jobs.analysis.replay import replay
from jobs.base.errors import SweepError
from jobs.base.location import Location
from jobs.trials.encoding import prepare
from tests.jobs.test_trials import runner_of
from tests.support.streams import first_point
from tests.support.sweeps import plan_of, run_here, shown_and_scored, trials_in
from tests.support.video import built_in, decibels

BASE = """
source: {path: carphone, frames: 12, skip: 3}
encoder: {qp: 30, intra_period: 5}
channel: {kind: bernoulli, loss: 0.15}
trials: 6
"""
LUMA = 176 * 144
LIBRARY_CODECS = {name: codec for name, codec in CODECS.items() if isinstance(codec, LibraryCodec)}
every_codec = pytest.mark.parametrize("codec", LIBRARY_CODECS)


def prepared(codec, *changes):
    plan = plan_of(BASE, f"encoder.codec={codec}", *changes)
    point = plan.points[0]
    clip = plan.planner.clip(point.settings.source)
    return point, prepare(point.recipe, clip), clip


def frames_of(bitstream):
    with av.open(BytesIO(as_file(bitstream))) as container:
        return list(container.decode(video=0))


def pixels_of(bitstream):
    return np.array([frame.to_ndarray().ravel() for frame in frames_of(bitstream)])


def shown_with(arrived, point, encoding, clip):
    pixels, concealed, scores = shown_and_scored(arrived, point, encoding, clip)
    assert scores.concealed[0, :, 2].tolist() == list(map(len, concealed))
    return pixels, scores


def filtered_psnr(frames, clip):
    graph = av.filter.Graph()
    shape = {"width": 176, "height": 144, "format": "yuv420p", "time_base": 1 / clip.frame_rate}
    inputs, meter = [graph.add_buffer(**shape) for _ in "ab"], graph.add("psnr")
    for at, each in enumerate(inputs):
        each.link_to(meter, 0, at)
    meter.link_to(sink := graph.add("buffersink"))
    graph.configure()
    found = []
    for number, pair in enumerate(zip(frames, clip.pictures, strict=True)):
        for each, picture in zip(inputs, pair, strict=True):
            frame = av.VideoFrame.from_ndarray(picture.reshape(-1, 176), "yuv420p")
            frame.pts = number
            each.push(frame)
        found.append(float(sink.pull().metadata["lavfi.psnr.psnr.y"]))
    return found


@every_codec
def test_without_loss_the_psnr_is_that_of_ffmpegs_filter(codec):
    _, encoding, clip = prepared(codec)
    row = runner_of(BASE, f"encoder.codec={codec}", "channel=ideal").rows(range(1))
    theirs = filtered_psnr(pixels_of(encoding.bitstream), clip)
    assert row["psnr_y"][0] == pytest.approx(np.mean(theirs), abs=1e-5)
    assert 33 < row["psnr_y"][0] < 42
    assert (
        row["kbps_source"]
        == float(len(bytes(encoding.bitstream)) * 8 * clip.frame_rate / 12) / 1000
    )
    keys = [at for at, frame in enumerate(frames_of(encoding.bitstream)) if frame.key_frame]
    assert keys == [0, 5, 10]


@every_codec
@pytest.mark.parametrize(
    ("rate", "column"),
    [
        ("encoder.bitrate=100k", "kbps_source"),
        ("transport={bitrate: 100k, mtu: 300, fec: {kind: erasure, n: 5, k: 4}}", "kbps_wire"),
    ],
)
@pytest.mark.slow
def test_a_rate_is_met_and_the_stream_is_the_same_every_time(codec, rate, column):
    changes = ("encoder.qp=null", "source.frames=40", "encoder.intra_period=20", rate)
    changes += ("decoder.concealment=library",)
    row = runner_of(BASE, f"encoder.codec={codec}", *changes).rows(range(1))
    # One parity packet is 1.8 % of so short a call, and HEVC's passes end within one of those.
    is_coarse = (codec, column) == ("hevc", "kbps_wire")
    assert row[column] == pytest.approx(100, rel=0.018 if is_coarse else 0.01)
    again = prepared(codec, *changes)[1].bitstream
    assert again.bitrate / 1000 == row["kbps_source"]


@every_codec
@pytest.mark.parametrize("lost", [[0], [11], [5], [2, 3], range(12)], ids=str)
@pytest.mark.parametrize("receiver", ["library", "freeze"])
def test_whatever_is_lost_each_picture_keeps_its_place(codec, lost, receiver):
    point, encoding, clip = prepared(codec, f"decoder.concealment={receiver}")
    clean, numbers = pixels_of(encoding.bitstream), np.arange(12)
    arrived = ~np.isin(numbers, lost)
    shown, scores = shown_with(arrived, point, encoding, clip)
    unharmed = np.array([arrived[number - number % 5 : number + 1].all() for number in numbers])
    assert (shown[unharmed] == clean[unharmed]).all()
    frozen, before = scores.frozen[0], np.vstack([np.full(clean.shape[1], 128), shown[:-1]])
    assert frozen[~arrived].all() and not frozen[unharmed].any()
    assert (shown[frozen] == before[frozen]).all()
    if receiver == "freeze":
        assert (frozen == ~unharmed).all()
    elif codec != "av1" and lost == [2, 3]:
        assert not frozen[4] and (shown[4] != clean[4]).any()


@pytest.mark.parametrize(
    ("codec", "sync"),
    [
        ("h264", "{kind: slices, count: 3}"),
        ("h264", "gob"),
        ("h264", "{kind: macroblocks, every: 7}"),
        ("h264", "{kind: bits, every: 800}"),
        ("hevc", "{kind: slices, count: 3}"),
    ],
)
@pytest.mark.parametrize("picture", [5, 6])
def test_a_lost_slice_harms_the_macroblocks_that_are_counted(codec, sync, picture):
    no_filter = "no-deblock=1" + ":no-sao=1" * (codec == "hevc")
    parameters = f"encoder.options.{LIBRARY_CODECS[codec].parameters_option}={no_filter}"
    point, encoding, clip = prepared(codec, f"encoder.sync={sync}", parameters)
    stream, clean = encoding.bitstream, pixels_of(encoding.bitstream)
    assert decibels(clean[:, :LUMA], clip.pictures[:, :LUMA]).min() > 33
    counts = list(map(len, stream.pictures))
    if "bits" in sync:
        # The parameter sets come on top of the first slice's 100 bytes.
        lengths = [length for each in stream.segment_bytes for length in each[1:]]
        assert 90 < max(lengths) <= 100
    else:
        assert set(counts) == {9 if sync == "gob" else 3 if "count" in sync else -(-99 // 7)}
    arrived = np.arange(sum(counts)) != sum(counts[: picture + 1]) - 1
    pixels, concealed, _ = shown_and_scored(arrived, point, encoding, clip)
    shown = DisplayedPicture(pixels[picture], concealed[picture])
    wrong = (shown.pixels != clean[picture])[:LUMA].reshape(9, 16, 11, 16).any(axis=(1, 3))
    assert 0 < len(shown.concealed) < 99 and shown.concealed[-1] == 98
    assert len(shown.concealed) / 2 <= wrong.flat[shown.concealed].sum()
    # FFmpeg smooths the edge of what it conceals.
    assert not wrong.ravel()[: max(shown.concealed[0] - 11, 0)].any()


def test_a_lost_fragment_loses_its_unit_and_parameter_sets_are_never_lost():
    changes = ("transport={mtu: 200, protect_first: 0}", "encoder.sync={kind: slices, count: 2}")
    point, encoding, clip = prepared("h264", *changes)
    sent, first = point.transmission(encoding.bitstream), encoding.bitstream.pictures[0][0]
    assert b"x264" not in bytes(encoding.bitstream) and len(first) > 320
    assert sent.packets == sum(
        -(-size // 160) for each in encoding.bitstream.segment_bytes for size in each
    )
    [arrived] = sent.after_losses(np.arange(sent.packets)[np.newaxis] == 1).arrived
    assert np.flatnonzero(~arrived).tolist() == [0]
    shown, scores = shown_with(arrived, point, encoding, clip)
    assert not scores.frozen.any()
    bottom = slice(LUMA - 176 * 32, LUMA)
    assert (shown[0, bottom] == pixels_of(encoding.bitstream)[0, bottom]).all()


@pytest.mark.parametrize("codec", ["h264", "hevc"])
def test_rolling_refresh_mends_a_loss_with_no_key_picture(codec):
    quality = {}
    for rate in (0, 0.2):
        refresh = f"encoder.intra_refresh={{kind: cyclic, rate: {rate}}}"
        found = prepared(codec, refresh, "encoder.intra_period=0", "source.frames=30")
        shown, _ = shown_with(~np.isin(np.arange(30), [2, 3]), *found)
        quality[rate] = decibels(shown[-1:, :LUMA], found[2].pictures[-1:, :LUMA])[0]
    assert quality[0.2] > 33 > quality[0]


@pytest.mark.parametrize("receiver", ["library", "freeze"])
def test_descriptions_are_recombined_after_decoding(receiver):
    found = prepared("h264", "descriptions=spatial", f"decoder.concealment={receiver}")
    even, odd = (
        pixels_of(each)[:, : LUMA // 2].reshape(12, 144, 88) for each in found[1].bitstreams
    )
    shown, _ = shown_with(np.arange(24) != 12 + 2, *found)
    luma = shown[:, :LUMA].reshape(12, 144, 176)
    between = (even[:, :, :-1].astype(int) + even[:, :, 1:] + 1) >> 1
    filled = [2, 3, 4] if receiver == "freeze" else [2]
    assert (luma[:, :, ::2] == even).all()
    assert (luma[filled, :, 1:-1:2] == between[filled]).all()
    assert (luma[5:, :, 1::2] == odd[5:]).all()


@every_codec
@pytest.mark.parametrize("descriptions", ["single", "temporal", "polyphase"])
def test_rows_equal_their_replays_at_an_odd_size(codec, descriptions, tmp_path):
    changes = [f"encoder.codec={codec}", f"descriptions={descriptions}", "source.resize=71x37"]
    assert not run_here(BASE, tmp_path, *changes, "source.frames=11", "trials=3").failures
    source = built_in(frames=11, skip=3, resize="71x37").pictures
    for row in trials_in(tmp_path).itertuples():
        shown = np.array(list(replay(Location.of(tmp_path), None, row.trial).pictures()), int)
        assert row.mse_y == ((shown - source)[:, : 71 * 37] ** 2).mean()
        assert row.psnr_y_clean > 30


@pytest.mark.parametrize(
    ("codec", "option"),
    [
        ("h264", "preset: slow"),
        ("h264", "cabac: 0"),
        ("hevc", "sao: 0"),
        ("vp8", "cpu-used: -12"),
        ("vp9", "cpu-used: 3"),
        ("av1", "preset: 7"),
        ("av1", "enable-cdef: 0"),
    ],
)
def test_an_option_reaches_the_encoder(codec, option):
    plain, changed = (prepared(codec, *more)[1] for more in ([], [f"encoder.options={{{option}}}"]))
    assert bytes(plain.bitstream) != bytes(changed.bitstream)


@pytest.mark.parametrize(
    ("codec", "change", "message"),
    [
        *(
            (codec, "encoder.options.nosuch=1", "options.nosuch is not an")
            for codec in LIBRARY_CODECS
        ),
        ("h264", "encoder.options.preset=warp", "cannot code 176x144 with encoder.options preset"),
        ("hevc", "encoder.options.me=psychic", "options.me is not an option"),
        ("h264", "encoder.options.bframes=2", "reorders"),
        ("hevc", "encoder.options.bf=2", "reorders|cannot code"),
        ("h264", "encoder.options.crf=20", "set through encoder.qp"),
        ("h264", "encoder.options.x264-params=keyint=9", "set through encoder.intra_period"),
        ("h264", "encoder.options.ref=1:threads=8", "options.ref is not an option"),
        ("h263", "encoder.options.preset=slow", "for a library's encoder"),
        ("h263", "decoder.concealment=library", "needs a library's codec"),
        ("av1", "decoder.concealment=median", "With encoder.codec: av1, use freeze or library"),
        ("h264", "encoder.mode_decision=rope", "encoder.mode_decision needs simctl's own"),
        ("hevc", "encoder.entropy=erec", "encoder.entropy needs simctl's own"),
        ("hevc", "feedback=nack", "nack needs encoder.codec: h263, h264, vp8 or vp9"),
        ("vp8", "encoder.options.cpu-used=6", "no two runs would agree"),
        ("vp9", "descriptions=residual", "residual needs simctl's own"),
        ("vp9", "encoder.sync=slices", "vp9 has no encoder.sync: slices"),
        ("av1", "encoder.intra_refresh={kind: cyclic, rate: 0.1}", "no encoder.intra_refresh"),
        ("hevc", "encoder.sync={kind: slices, count: 6}", "at most 5"),
        ("h264", "encoder.sync={kind: slices, count: 10}", "at most 9"),
        ("h264", "encoder.qp=52", "h264 has 0 to 51"),
    ],
)
def test_what_cannot_work_is_refused_by_name(codec, change, message):
    with pytest.raises(SweepError, match=message):
        plan_of(BASE, f"encoder.codec={codec}", change)


@every_codec
def test_a_rate_that_a_small_clip_cannot_fill_gets_a_notice(codec, tmp_path, caplog):
    changes = ("encoder.qp=null", "transport.bitrate=4M", "source={frames: 7, resize: 96x64}")
    assert not run_here(BASE, tmp_path, f"encoder.codec={codec}", *changes).failures
    assert "the quantiser can go no finer" in caplog.text


def test_a_missing_encoder_is_named(monkeypatch):
    monkeypatch.setattr(av, "codecs_available", av.codecs_available - {"libx265"})
    with pytest.raises(SweepError, match="built without libx265"):
        plan_of(BASE, "encoder.codec=hevc", "encoder.qp=7")


def test_the_libraries_are_recorded_and_part_of_the_point(tmp_path, monkeypatch):
    run_here(BASE, tmp_path, "encoder.codec=h264", "trials=1")
    manifest = json.loads((tmp_path / "manifest.json").read_text())
    versions = manifest["libraries"]["h264"]
    assert versions["av"] == av.__version__ and versions["x264"].isdigit()
    monkeypatch.setattr(CODECS["h264"], "library_versions", lambda: versions | {"x264": "1"})
    assert plan_of(BASE, "encoder.codec=h264").points[0].id != manifest["points"][0]["point"]
    result = run_here(BASE, tmp_path, "encoder.codec=h264", "trials=2")
    assert (result.trials_found, result.encodings_made) == (1, 1)
    [earlier] = json.loads((tmp_path / "manifest.json").read_text())["earlier_software"]
    assert earlier["libraries"]["h264"] == versions


@pytest.mark.slow
def test_a_folder_takes_one_codec_after_another(tmp_path):
    for codec in ("h263", "h264"):
        summary = run_here(BASE, tmp_path, f"sweep.encoder.codec=[{codec}]", "trials=1").summary
    assert summary["encoder_codec"].to_pylist() == ["h264", "h263"]


@pytest.mark.skipif(sys.platform != "linux", reason="It reads /proc.")
def test_no_encoder_leaves_a_thread_with_real_time_priority():
    point, _, clip = first_point("source: {frames: 4}", "encoder.codec=av1")
    settings = point.settings.encoder
    encoder = settings.implementation.encoder(settings, EncoderConfig.for_clip(clip))
    encoder.encode(clip.pictures[0])
    svt_api.svt_av1.__wrapped__()
    threads = [int(entry.name) for entry in Path("/proc/self/task").iterdir()]
    assert not {os.SCHED_FIFO, os.SCHED_RR} & set(map(os.sched_getscheduler, threads))
    assert list(encoder.encode_all(clip.pictures[1:]))


@pytest.mark.parametrize("option", ["bufsize=20k", "vbv-bufsize=20", "x264-params=vbv_bufsize=20"])
def test_a_buffer_bounds_the_key_pictures_however_it_is_named(tmp_path, option):
    text = "source.frames: 30\nencoder: {codec: h264, bitrate: 300k, intra_period: 10}\ntrials: 1"
    run_here(text, tmp_path, f"encoder.options.{option}")
    stream = BytesIO(as_file(replay(Location.of(tmp_path), None, 0).stream()))
    assert 8 * max(packet.size for packet in av.open(stream).demux()) < 24_000
