"""Clips in containers and as numbered pictures: their rate, their way up, and their colours."""

import io
from fractions import Fraction

import av
import numpy as np
import pytest

from codec.base.errors import VideoError
from codec.video.display import BT709, Display
from codec.video.mp4 import as_rgb, write_side_by_side
from codec.video.source import SourceSettings, load_clip
from codec.video.y4m import write_y4m
from tests.support.video import built_in, encode, frame_of, read_with_ffmpeg, write_images

CLIP = built_in(frames=40, resize="64x48")
HEVC = {"x265-params": "log-level=none"}


def load(path, **settings):
    return load_clip(path, SourceSettings(**settings))


def write(path, codec="libx264", times_ms=None, rate=30, prepare=None, **options):
    with av.open(str(path), "w") as container:
        stream = container.add_stream(codec, rate, options)
        stream.width, stream.height = CLIP.size
        stream.codec_context.thread_count = 1
        if times_ms is not None:
            stream.codec_context.time_base = Fraction(1, 1000)
        if prepare:
            prepare(stream)
        for at, picture in enumerate(CLIP.pictures):
            frame = frame_of(picture, CLIP.size)
            frame.pts = at if times_ms is None else int(times_ms[at])
            container.mux(stream.encode(frame))
        container.mux(stream.encode(None))
    return path


@pytest.mark.parametrize(
    ("name", "codec", "header", "step_ms", "rate"),
    [
        ("a.webm", "libvpx", 1000, 100 / 3, 30),
        ("a.mkv", "libx264", 30, 100, 10),
        ("a.mkv", "libx264", Fraction(30000, 1001), 1001 / 30, Fraction(30000, 1001)),
        ("a.ts", "libx264", 25, 40, 25),
        ("a.m4v", "mpeg4", 1000, 200 / 3, 15),
    ],
)
def test_the_time_stamps_overrule_the_header(tmp_path, name, codec, header, step_ms, rate):
    path = write(tmp_path / name, codec, np.round(step_ms * np.arange(40)), header)
    assert load(path).frame_rate == rate


@pytest.mark.parametrize("name", ["a.mkv", "a.mp4"])
def test_a_varying_rate_gives_its_mean_and_a_notice(tmp_path, caplog, name):
    times = np.cumsum([33] * 20 + [200] * 20)
    rate = load(write(tmp_path / name, times_ms=times, bf="0")).frame_rate
    assert float(rate) == pytest.approx(39_000 / np.ptp(times), rel=0.03)
    assert "varying frame rate" in caplog.text


def test_a_bare_h263_stream_has_the_rate_of_its_temporal_references(tmp_path):
    (tmp_path / "a.263").write_bytes(bytes(encode(built_in(frames=12, skip=3))))
    assert float(load(tmp_path / "a.263").frame_rate) == pytest.approx(10, abs=0.02)


@pytest.mark.parametrize("turns", range(4))
@pytest.mark.parametrize("mirrored", [False, True])
def test_rotation_is_applied(tmp_path, turns, mirrored):
    def rotate(stream):
        stream.set_display_rotation(90 * turns, hflip=mirrored)

    path = write(tmp_path / "a.mp4", prepare=rotate)
    clip, stored = load(path), read_with_ffmpeg(path)
    for found, plane in zip(
        clip.size.planes(clip.pictures[5]), CLIP.size.planes(stored[5]), strict=True
    ):
        turned = np.rot90(plane, turns)
        assert np.array_equal(found, np.fliplr(turned) if mirrored else turned)


def test_range_matrix_and_pixel_shape_reach_what_is_written(tmp_path):
    def tag(stream):
        context = stream.codec_context
        context.color_range, context.colorspace = 2, BT709
        context.sample_aspect_ratio = Fraction(64, 45)

    # Lossless, as x264's output can vary from run to run, and with it the extremes compared below.
    clip = load(write(tmp_path / "a.mp4", prepare=tag, qp="0"))
    assert clip.display == Display(True, BT709, pixel_aspect=Fraction(64, 45))
    assert np.array_equal(clip.pictures, read_with_ffmpeg(tmp_path / "a.mp4"))
    write_side_by_side(mp4 := io.BytesIO(), clip, clip.pictures)
    write_y4m(y4m := io.BytesIO(), clip.size, clip.frame_rate, clip.pictures, clip.display)
    for file in (y4m, mp4):
        with av.open(io.BytesIO(file.getvalue())) as container:
            stream = container.streams.video[0]
            assert (stream.color_range, stream.sample_aspect_ratio) == (2, Fraction(64, 45))
            assert file is y4m or stream.colorspace == BT709
    smaller = load(tmp_path / "a.mp4", resize="32x48")
    assert smaller.display.pixel_aspect == pytest.approx(128 / 45)
    assert smaller.pictures.mean() == pytest.approx(clip.pictures.mean(), abs=0.1)
    assert np.ptp(smaller.pictures) == pytest.approx(np.ptp(clip.pictures), abs=12)


@pytest.mark.parametrize(
    ("display", "red", "blue"),
    [
        (Display(), 0.299, 0.114),
        (Display(True), 0.299, 0.114),
        (Display(False, BT709), 0.2126, 0.0722),
    ],
)
def test_stills_follow_the_range_and_the_matrix(display, red, blue):
    picture = np.repeat(np.array([100, 110, 170], np.uint8), [3072, 768, 768])
    luma, span = (100, 255) if display.full_range else (84 * 255 / 219, 224)
    r, b = luma + 2 * (1 - red) * 42 * 255 / span, luma - 2 * (1 - blue) * 18 * 255 / span
    g = (luma - red * r - blue * b) / (1 - red - blue)
    clip = type(CLIP)(CLIP.size, CLIP.frame_rate, CLIP.pictures, display)
    assert as_rgb(picture, clip)[9, 9] == pytest.approx([r, g, b], abs=2.5)


def test_interlacing_gets_one_notice(tmp_path, caplog):
    load(write(tmp_path / "a.mp4", flags="+ildct+ilme"))
    assert caplog.text.count("is interlaced") == 1


@pytest.mark.parametrize(
    ("codec", "options"),
    [
        ("libx264", {"x264-params": "open-gop=1:keyint=12:bframes=3:b-adapt=0:scenecut=0"}),
        ("libx265", {"x265-params": "log-level=none:keyint=12:bframes=3:b-adapt=0:scenecut=0"}),
    ],
)
def test_a_copy_cut_at_an_open_gop_is_whole(tmp_path, codec, options):
    whole = write(tmp_path / "a.mp4", codec, **options)
    with av.open(str(whole)) as source, av.open(str(tmp_path / "b.mp4"), "w") as cut:
        stream = cut.add_stream_from_template(source.streams.video[0])
        packets = [packet for packet in source.demux() if packet.size]
        start = [at for at, packet in enumerate(packets) if packet.is_keyframe][1]
        for packet in packets[start:]:
            packet.stream = stream
            cut.mux(packet)
    clip = load(tmp_path / "b.mp4")
    assert clip.frame_rate == 30 and np.array_equal(clip.pictures, read_with_ffmpeg(whole)[12:])


def test_a_short_sei_is_no_damage(tmp_path):
    path = write(tmp_path / "a.h264")
    pictures, data = read_with_ffmpeg(path), path.read_bytes()
    at = data.index(b"\0\0\1\x65")
    path.write_bytes(data[:at] + b"\0\0\1\x06\x05\x40abc\x80" + data[at:])
    assert np.array_equal(load(path).pictures, pictures)


@pytest.mark.parametrize(
    ("name", "codec", "options"), [("a.h264", "libx264", {}), ("a.hevc", "libx265", HEVC)]
)
def test_a_bare_stream_cut_within_its_headers_is_refused(tmp_path, name, codec, options):
    data = write(tmp_path / name, codec, **options).read_bytes()
    for end in (20, data.rindex(b"\0\0\1") + 3 + (1 if codec == "libx264" else 2)):
        (tmp_path / name).write_bytes(data[:end])
        with pytest.raises(VideoError, match="truncated"):
            load(tmp_path / name)


def test_cover_art_is_no_video(tmp_path):
    with av.open(str(tmp_path / "a.m4a"), "w", "mp4") as container:
        sound, cover = container.add_stream("aac", 8000), container.add_stream("mjpeg")
        cover.width, cover.height = CLIP.size
        cover.pix_fmt, cover.disposition = "yuvj420p", av.stream.Disposition.attached_pic
        silence = av.AudioFrame.from_ndarray(np.zeros((2, 4096), np.float32), "fltp")
        silence.rate = 8000
        container.mux(cover.encode(frame_of(CLIP.pictures[0], CLIP.size)) + cover.encode(None))
        container.mux(sound.encode(silence) + sound.encode(None))
    with pytest.raises(VideoError, match="holds no video, only cover art"):
        load(tmp_path / "a.m4a")


def test_numbered_pictures_are_taken_in_order_and_a_gap_is_refused(tmp_path):
    write_images(tmp_path, [f"im{number}.png" for number in range(8, 13)], range(0, 250, 50))
    clip = load(tmp_path / "im%d.png", rate=12)
    assert clip.frame_rate == 12
    assert clip.pictures[:, 0] == pytest.approx(16 + np.arange(0, 250, 50) * 219 / 255, abs=0.6)
    (tmp_path / "im10.png").unlink()
    with pytest.raises(VideoError, match="lacks picture 10"):
        load(tmp_path / "im%d.png")
