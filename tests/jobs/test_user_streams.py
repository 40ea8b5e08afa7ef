"""`encoder.codec: copy`, on files that PyAV writes as a user's encoder would."""

from dataclasses import replace

import av
import numpy as np
import pytest

from codec.base.errors import VideoError
from codec.resilience.concealment.best import Best
from codec.streams import prepare_stream
from codec.user_stream import reading
from codec.video.y4m import write_y4m
from jobs.analysis.replay import replay
from jobs.base.encodings import packed, unpacked
from jobs.base.errors import SweepError
from jobs.base.location import Location
from tests.support.streams import first_point, picture_of_segments, shown, write_stream
from tests.support.sweeps import plan_of, run_here, shown_and_scored, trials_in
from tests.support.video import built_in, clip_of, decibels, read_with_ffmpeg

pytestmark = pytest.mark.slow

CLIP = built_in(frames=24, skip=2)
BASE = "{encoder.codec: copy, channel: {kind: bernoulli, loss: 0.1}, trials: 4}"
RESILIENT = {"error-resilient": "default", "lag-in-frames": 0, "deadline": "realtime", "g": 10}
FILES = {
    "b.mp4": ("libx264", {"g": 12}),
    "b.264": ("libx264", {"g": 12, "slices": 2}),
    "open.ts": ("libx264", {"x264-params": "open-gop=1:keyint=8:min-keyint=8:b-adapt=0"}),
    "p.mkv": ("libx264", {"bf": 0, "g": 10, "slices": 3}),
    "b.hevc": ("libx265", {"g": 10, "x265-params": "b-adapt=0"}),
    "p.mp4": ("libx265", {"bf": 0, "g": 10, "x265-params": "slices=2:open-gop=0:scenecut=0"}),
    "vp8.webm": ("libvpx", RESILIENT),
    "vp9.ivf": ("libvpx-vp9", RESILIENT),
    "plain.webm": ("libvpx-vp9", {"deadline": "realtime", "g": 10}),
    "av1.mp4": ("libsvtav1", {"preset": 12, "g": 12}),
    "h263.3gp": ("h263", {"g": 10, "ps": 200}),
    "ten.mp4": ("libx264", {"bf": 0, "pixel_format": "yuv420p10le"}),
    "fields.mp4": ("libx264", {"bf": 0, "flags": "+ildct"}),
    "dvb.ts": ("mpeg2video", {"bf": 2, "g": 9, "flags": "+ildct+ilme", "b": 400000}),
    "closed.mpg": ("mpeg2video", {"bf": 2, "g": 9, "flags": "+cgop", "sc_threshold": 10**9}),
    "low.m2v": ("mpeg2video", {"g": 9, "flags": "+low_delay", "ps": 60}),
}
CONCEALABLE = ["p.mkv", "p.mp4", "vp8.webm", "vp9.ivf", "h263.3gp"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("streams")
    for name, (encoder, options) in FILES.items():
        write_stream(folder / name, CLIP, encoder, **options)
    write_clip(folder / "source.y4m", CLIP.pictures)
    return folder


def write_clip(path, pictures):
    with path.open("wb") as file:
        write_y4m(file, CLIP.size, CLIP.frame_rate, pictures)


def copied(folder, name, *changes):
    return first_point(BASE, f"source.path={name}", *changes, folder=folder)


@pytest.mark.parametrize("name", [name for name in FILES if name != "ten.mp4"])
def test_with_nothing_lost_it_gives_ffmpegs_pictures_and_the_files_rate(folder, name):
    _, encoding, clip = copied(folder, name, "decoder.concealment=library")
    [stream] = encoding.streams
    expected = read_with_ffmpeg(folder / name)
    assert (np.array([each.pixels for each in stream.clean_pictures()]) == expected).all()
    assert (clip.pictures == expected).all()
    with av.open(str(folder / name)) as container:
        packets = [packet for packet in container.demux(video=0) if packet.size]
    # Parameter sets that a container keeps apart are sent with each key picture.
    assert 0 <= len(bytes(stream.bitstream)) - sum(each.size for each in packets) + 48 < 9000
    assert [not each.references for each in stream.pictures] == [p.is_keyframe for p in packets]
    assert unpacked(packed(stream.bitstream)).timestamps == stream.bitstream.timestamps


@pytest.mark.parametrize(
    ("name", "method"),
    [(name, method) for name in FILES for method in ("library", "freeze")]
    + [(name, "best") for name in CONCEALABLE],
)
def test_rows_equal_their_replays(folder, name, method, tmp_path):
    changes = f"source.path={name}", f"decoder.concealment={method}", "transport.protect_first=0"
    run_here(BASE, tmp_path, *changes, folder=folder)
    rows = trials_in(tmp_path)
    assert (rows.psnr_y_clean == 100).all() and rows.psnr_y.min() < 100
    found = replay(Location.of(tmp_path), None, "worst")
    luma = np.s_[:, : CLIP.size.area]
    pictures = np.array(list(found.pictures()))[luma]
    assert decibels(pictures, found.source.pictures[luma]).mean() == pytest.approx(
        rows.psnr_y.min()
    )


@pytest.mark.parametrize(
    "name", ["b.mp4", "open.ts", "b.hevc", "plain.webm", "av1.mp4", "dvb.ts", "closed.mpg"]
)
def test_freezing_shows_only_clean_pictures_and_no_more_than_ffmpeg_can_decode(folder, name):
    """Whatever `freeze` still shows, FFmpeg too must decode exactly without the lost picture."""
    point, encoding, clip = copied(folder, name, "decoder.concealment=freeze")
    pictures = encoding.streams[0].pictures
    library = copied(folder, name)
    frozen_counts = []
    for lost in pictures[1:]:
        arrived = picture_of_segments(encoding.bitstream) != lost.number
        pixels, concealed, _ = shown_and_scored(arrived, point, encoding, clip)
        is_frozen = np.array([len(each) > 0 for each in concealed])
        assert is_frozen[lost.timestamp]
        last_good = np.maximum.accumulate(np.where(is_frozen, 0, range(24)))
        assert (pixels == clip.pictures[last_good]).all()
        frozen_counts.append(is_frozen.sum())
        if is_frozen.sum() == 1:
            assert (shown_and_scored(arrived, *library)[0][~is_frozen] == pixels[~is_frozen]).all()
    assert max(frozen_counts) <= 16
    if encoding.bitstream.display_order:
        assert frozen_counts.count(1) >= 6, (
            "B pictures that are no reference freeze only themselves"
        )


@pytest.mark.parametrize("name", ["p.mkv", "p.mp4", "vp8.webm", "vp9.ivf"])
def test_what_a_lost_picture_held_makes_no_difference(folder, name, tmp_path):
    encoder, options = FILES[name]
    write_stream(tmp_path / name, clip_of(np.full_like(CLIP.pictures, 128)), encoder, **options)
    [stream], [grey] = (copied(each, name)[1].streams for each in (folder, tmp_path))
    lost = [4, 10, 11, 17]
    arrived = ~np.isin(picture_of_segments(stream.bitstream), lost)
    pictures = [(grey if at in lost else stream).bitstream.pictures[at] for at in range(24)]
    blind = prepare_stream(replace(stream.bitstream, pictures=tuple(pictures)))
    assert (shown(blind, arrived, Best())[0] == shown(stream, arrived, Best())[0]).all()


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("b.mp4", "decoder.concealment=best", "best cannot run on b.mp4 .* B pictures"),
        ("av1.mp4", "decoder.concealment=copy", r"av1.mp4 \(av1\)"),
        ("plain.webm", "decoder.concealment=copy", "not error-resilient"),
        ("ten.mp4", "decoder.concealment=copy", "yuv420p10le"),
        ("fields.mp4", "decoder.concealment=copy", "interlaced"),
        ("low.m2v", "decoder.concealment=copy", r"low.m2v \(mpeg2\)"),
        ("p.mkv", "transport.loses=macroblocks", "transport.loses: macroblocks needs a decoder"),
        ("p.mkv", "encoder.qp=30", "encoder.qp needs an encoder"),
        ("p.mkv", "encoder.bitrate=1M", "encoder.bitrate needs an encoder"),
        ("p.mkv", "transport.bitrate=1M", "transport.bitrate needs an encoder"),
        ("p.mkv", "encoder.intra_period=5", "encoder.intra_period needs an encoder"),
        ("p.mkv", "encoder.sync=none", "encoder.sync: none needs an encoder"),
        ("p.mkv", "encoder.sync=gob", "has no encoder.sync: gob"),
        ("p.mkv", "encoder.intra_refresh={kind: cyclic, rate: 0.1}", "intra_refresh: cyclic"),
        ("p.mkv", "encoder.options.ref=2", "encoder.options"),
        ("p.mkv", "descriptions=temporal", "descriptions: temporal needs an encoder"),
        ("p.mkv", "feedback=keyframe", "feedback: keyframe"),
        ("p.mkv", "source.skip=2", "source.skip needs an encoder"),
        ("p.mkv", "source.start=2", "source.start needs an encoder"),
        ("p.mkv", "source.resize=cif", "source.resize can only describe source.reference"),
        ("p.mkv", "source.frames=25", "gives only 24"),
        ("open.ts", "source.frames=3", "Take 1 or 5"),
        ("source.y4m", "trials=1", "no stream to send"),
    ],
)
def test_what_cannot_work_is_refused_by_name(folder, name, change, message):
    with pytest.raises((SweepError, VideoError), match=message):
        copied(folder, name, change)


def test_the_first_pictures_can_be_taken(folder):
    clip = copied(folder, "open.ts", "source.frames=5")[2]
    assert (clip.pictures == read_with_ffmpeg(folder / "open.ts")[:5]).all()


@pytest.mark.parametrize("name", [name for name in FILES if name != "ten.mp4"])
def test_a_duration_repeats_the_stream_and_each_repeat_is_ffmpegs_decode(folder, name):
    changes = "source.duration=2s", "source.rate=30", "decoder.concealment=library"
    _, encoding, clip = copied(folder, name, *changes)
    count = len(clip.pictures)
    assert abs(count - 60) <= 2
    expected = read_with_ffmpeg(folder / name)[np.arange(count) % 24]
    assert (
        np.array([each.pixels for each in encoding.streams[0].clean_pictures()]) == expected
    ).all()
    assert (np.array([*clip.pictures]) == expected).all()


@pytest.mark.parametrize("name", ["h263.3gp", "p.mkv", "p.mp4", "vp8.webm", "vp9.ivf", "dvb.ts"])
def test_a_loss_does_the_same_harm_in_each_repeat(folder, name):
    point, encoding, clip = copied(folder, name, "source.duration=2.4s", "source.rate=30")
    arrived = picture_of_segments(encoding.bitstream) % 24 != 4
    pixels = shown_and_scored(arrived, point, encoding, clip)[0].reshape(3, 24, -1)
    assert (pixels == pixels[0]).all() and (pixels[0] != clip.pictures.stored).any()


@pytest.mark.parametrize(
    ("name", "encoder", "options"),
    [
        ("a.ts", *FILES["open.ts"]),
        ("a.ts", *FILES["b.hevc"]),
        ("a.ts", *FILES["dvb.ts"]),
        ("a.ts", "libx264", {"bf": 0, "x264-params": "intra-refresh=1:keyint=8"}),
    ],
)
def test_a_recording_that_begins_in_mid_stream_repeats_too(name, encoder, options, tmp_path):
    data = write_stream(tmp_path / name, CLIP, encoder, **options).read_bytes()
    (tmp_path / "cut.ts").write_bytes(data[len(data) // 4 :])
    once = copied(tmp_path, "cut.ts")[2].pictures
    assert (once[-4:] == read_with_ffmpeg(tmp_path / name)[-4:]).all()
    changes = "source.duration=3s", "decoder.concealment=library"
    point, encoding, clip = copied(tmp_path, "cut.ts", *changes)
    # The join must not depend on the picture before it.
    arrived = picture_of_segments(encoding.bitstream) != len(once) - 1
    pixels = shown_and_scored(arrived, point, encoding, clip)[0]
    assert (pixels[len(once) :][: 2 * len(once)] == np.tile(once, (2, 1))).all()


def test_a_duration_cuts_the_stream_and_the_reference_follows_it(folder, tmp_path):
    write_clip(tmp_path / "short.y4m", CLIP.pictures[:9])
    short = f"source.reference={tmp_path / 'short.y4m'}"
    # No cut is possible after 8 pictures, and the nearest is after 9.
    clip = copied(folder, "open.ts", "source.duration=270ms", short)[2]
    assert (clip.pictures == CLIP.pictures[:9]).all()
    clip = copied(folder, "open.ts", "source.duration=0.9s", "source.frames=9", short)[2]
    assert (np.array([*clip.pictures]) == np.tile(CLIP.pictures[:9], (3, 1))).all()


def test_it_is_scored_against_a_reference_or_says_which_psnr_to_read(folder, tmp_path, caplog):
    run_here(BASE, tmp_path, "source={path: b.mp4, reference: source.y4m}", folder=folder)
    luma = np.s_[:, : CLIP.size.area]
    expected = decibels(read_with_ffmpeg(folder / "b.mp4")[luma], CLIP.pictures[luma]).mean()
    assert trials_in(tmp_path).psnr_y_clean[0] == pytest.approx(expected)
    assert "of the mean MSE" not in caplog.text
    copied(folder, "b.mp4")
    assert "of the mean MSE" in caplog.text
    with pytest.raises(SweepError, match=r"source\.reference: .* needs encoder\.codec: copy"):
        plan_of("source.reference: source.y4m", folder=folder)


@pytest.mark.parametrize(
    ("pictures", "message"),
    [
        (built_in(frames=30, skip=2, start=2).pictures, "not in step"),
        (built_in(frames=48).pictures, "not in step"),
        (CLIP.pictures[:20], "gives only 20"),
    ],
)
def test_a_reference_that_does_not_fit_is_refused(folder, pictures, message, tmp_path):
    write_clip(tmp_path / "other.y4m", pictures)
    with pytest.raises(VideoError, match=message):
        copied(folder, "b.mp4", f"source.reference={tmp_path / 'other.y4m'}")


@pytest.mark.parametrize("rotation", [90, 180, 270])
def test_a_turned_reference_is_compared_as_the_stream_is_coded(rotation, tmp_path):
    write_stream(tmp_path / "a.mp4", CLIP, "libx264", rotation=rotation)
    write_stream(tmp_path / "master.mp4", CLIP, "libx264", rotation=rotation, qp=0)
    assert (
        copied(tmp_path, "a.mp4", "source.reference=master.mp4")[2].pictures == CLIP.pictures
    ).all()


def test_a_stream_can_be_set_beside_an_encoding_of_it_and_the_folder_extended(folder, tmp_path):
    text = """
    source.path: p.mkv
    channel: {kind: bernoulli, loss: 0.1}
    schemes: {own: {encoder.codec: copy}, anew: {encoder: {codec: h264, qp: 30}}}
    sweep: {channel.loss: [0.1]}
    trials: 2
    """
    run_here(text, tmp_path, folder=folder)
    run_here(text, tmp_path, "sweep.channel.loss=[0.2]", folder=folder)
    assert len(trials_in(tmp_path)) == 8


def test_a_file_that_is_cut_short_or_too_long_is_refused(folder, tmp_path, monkeypatch):
    (tmp_path / "cut.264").write_bytes((folder / "b.264").read_bytes()[:-150])
    with pytest.raises(VideoError, match="truncated or damaged"):
        copied(tmp_path, "cut.264")
    data = (folder / "low.m2v").read_bytes()
    (tmp_path / "gap.m2v").write_bytes(data[:9000] + data[9300:])
    with pytest.raises(VideoError, match="truncated or damaged"):
        copied(tmp_path, "gap.m2v")
    monkeypatch.setattr(reading, "MAX_STREAM_BYTES", 1000)
    with pytest.raises(VideoError, match="the limit"):
        copied(folder, "b.264")


@pytest.mark.parametrize("second_size", ["96x64", "192x160"])
def test_a_stream_that_changes_size_is_scaled_and_left_to_its_library(second_size, tmp_path):
    parts = (
        write_stream(
            tmp_path / "part.264", built_in(frames=4, resize=size), "libx264", bf=0
        ).read_bytes()
        for size in ("qcif", second_size)
    )
    (tmp_path / "both.264").write_bytes(b"".join(parts))
    pictures = copied(tmp_path, "both.264")[2].pictures
    assert decibels(pictures[:4], pictures[4:]).min() > 25
    with pytest.raises(SweepError, match="size changes"):
        copied(tmp_path, "both.264", "decoder.concealment=copy")


@pytest.mark.parametrize("name", FILES)
def test_the_default_receiver_conceals_if_the_stream_allows_it_and_else_freezes(folder, name):
    [point] = plan_of(BASE, f"source.path={name}", folder=folder).points
    assert point.settings.decoder.concealment.kind == (
        "median" if name in CONCEALABLE else "freeze"
    )
