"""Clips from files as they are found."""

from fractions import Fraction

import numpy as np
import pytest

from codec.base.errors import VideoError
from codec.video import picture_file
from codec.video.builtin import BUILT_IN_CLIPS, built_in_path
from codec.video.raw_names import hints_in_name
from codec.video.size import Size
from codec.video.source import SourceSettings, load_clip
from codec.video.y4m import write_y4m
from tests.support.video import QCIF, built_in, decibels, read_with_ffmpeg, write_container

PICTURES = np.random.default_rng(0).integers(0, 256, (7, QCIF.picture_bytes), np.uint8)


def load(path, data=None, **settings):
    if data is not None:
        path.write_bytes(data)
    return load_clip(path, SourceSettings(**settings))


def y4m(tags="W176 H144 F25:1", frame="FRAME", pictures=PICTURES):
    body = b"".join(f"{frame}\n".encode() + picture.tobytes() for picture in pictures)
    return f"YUV4MPEG2 {tags}\n".encode() + body


@pytest.mark.parametrize("name", BUILT_IN_CLIPS)
def test_built_in_clips(name):
    assert len(built_in(name, frames=2).pictures) == 2


def test_carphone_is_what_ffmpeg_decodes():
    assert built_in().frame_rate == Fraction(30000, 1001)
    assert (built_in().pictures == read_with_ffmpeg(built_in_path("carphone"))).all()


@pytest.mark.parametrize(
    ("tags", "frame"),
    [
        ("W176 H144 F25:1", "FRAME"),
        *[(f"W176 H144 F25:1 Ip A1:1 C420{s}", "FRAME") for s in ("", "jpeg", "mpeg2", "paldv")],
        ("F50:2 H144 W176 XYSCSS=420JPEG XCOLORRANGE=FULL", "FRAME"),
        ("W176 H144 F25:1 X" + "long" * 5000, "FRAME Ip Xkey=" + "value" * 100),
    ],
    ids=lambda text: text[:40],
)
def test_y4m_headers(tmp_path, caplog, tags, frame):
    clip = load(tmp_path / "a.y4m", y4m(tags, frame))
    assert (clip.size, clip.frame_rate, caplog.text) == (QCIF, 25, "")
    assert (clip.pictures == PICTURES).all()


def test_ffmpeg_reads_our_y4m(tmp_path):
    with (tmp_path / "a.y4m").open("wb") as file:
        write_y4m(file, QCIF, Fraction(10), PICTURES)
    assert (read_with_ffmpeg(tmp_path / "a.y4m") == PICTURES).all()


@pytest.mark.parametrize(
    ("tag", "chroma_samples", "bits"),
    [("422", 12672, 8), ("444", 25344, 8), ("411", 6336, 8), ("mono", 0, 8), ("420p10", 6336, 10)],
)
def test_other_y4m_layouts_are_converted_with_a_notice(tmp_path, caplog, tag, chroma_samples, bits):
    luma, cb, cr = (
        PICTURES[0, :25344],
        (90 if chroma_samples else 128),
        (200 if chroma_samples else 128),
    )
    samples = np.concatenate([luma, np.full(chroma_samples, cb), np.full(chroma_samples, cr)])
    stored = (samples << (bits - 8)).astype("<u2" if bits > 8 else "u1")
    clip = load(tmp_path / "a.y4m", y4m(f"W176 H144 F25:1 C{tag}", pictures=[stored]))
    planes = QCIF.planes(clip.pictures[0])
    assert (planes[0].ravel() == luma).all() and (planes[1] == cb).all() and (planes[2] == cr).all()
    assert "converting it to 8-bit 4:2:0" in caplog.text


def test_odd_sizes_can_be_resized(tmp_path):
    odd = Size(35, 17)
    data = y4m("W35 H17 F25:1", pictures=[np.full(odd.picture_bytes, 70, np.uint8)])
    assert (load(tmp_path / "a.y4m", data, resize="qcif").pictures == 70).all()


@pytest.mark.parametrize(
    ("name", "size", "rate"),
    [
        ("foreman_qcif.yuv", "176x144", None),
        ("x_352x288_30.yuv", "352x288", 30),
        ("Bus_CIF_15fps.yuv", "352x288", 15),
        ("city_4cif.yuv", "704x576", None),
        ("akiyo.qcif", "176x144", None),
        ("foreman_qcif_300.yuv", "176x144", None),
        ("a_176x144_29.97.yuv", "176x144", Fraction("29.97")),
        ("a_176x144_2997fps.yuv", "176x144", Fraction("29.97")),
        ("Tango2_3840x2160_60fps_10bit_420.yuv", "3840x2160", 60),
        ("Beauty_1920x1080_120fps_420_8bit_YUV.yuv", "1920x1080", 120),
        ("Market_1920x1080p_48_10b_709_420.yuv", "1920x1080", 48),
        ("pacific.yuv", "None", None),
    ],
)
def test_hints_in_a_raw_files_name(name, size, rate):
    found = hints_in_name(name)
    assert (str(found.size), found.frame_rate) == (size, rate)


def test_raw_video_and_the_selection_of_pictures(tmp_path):
    settings = {"size": "qcif", "rate": 24, "start": 1, "skip": 2, "frames": 2}
    clip = load(tmp_path / "a.yuv", PICTURES.tobytes(), **settings)
    assert clip.frame_rate == 12
    assert (clip.pictures == PICTURES[[1, 3]]).all()


def test_a_missing_rate_gets_a_notice(tmp_path, caplog):
    assert load(tmp_path / "a_qcif.yuv", PICTURES.tobytes()).frame_rate == 30
    assert "source.rate" in caplog.text


@pytest.mark.parametrize(
    ("name", "data", "settings", "message"),
    [
        ("a.y4m", y4m()[:-1], {"frames": 1}, "truncated: picture 6 has 38015 of its 38016"),
        ("a.y4m", y4m() + b"FRA", {}, "truncated: picture 7"),
        ("a.y4m", y4m("W176 H128 F25:1"), {}, "picture 1 does not begin with FRAME"),
        ("a.y4m", y4m("W176 F25:1"), {}, "no usable size"),
        ("a.y4m", y4m("W999999 H999999 F25:1"), {}, "no usable size"),
        ("a.y4m", y4m("W176 H144 F25"), {}, "F30:1"),
        ("a.y4m", y4m("W176 H144 F25:1 C410"), {}, "C410"),
        ("a.y4m", y4m(pictures=[]), {}, "no pictures"),
        ("a.y4m", b"YUV4MPEG2 W176", {}, "truncated"),
        ("a.y4m", b"hello", {}, "not a Y4M file"),
        ("a.y4m", y4m(), {"size": "cif"}, "source.resize"),
        ("a.y4m", y4m(), {"start": 7}, "only 7 pictures"),
        ("a.y4m", y4m(), {"frames": 5, "skip": 2}, "only 4"),
        ("a.yuv", PICTURES.tobytes(), {}, "Set source.size"),
        ("a.yuv", PICTURES.tobytes(), {"size": "cif"}, "would fit qcif"),
        ("a_qcif.yuv", PICTURES.tobytes()[:-5], {}, "truncated"),
        ("a_cif.yuv", PICTURES[:4].tobytes(), {"size": "qcif"}, "says 352x288"),
        ("a_qcif_422.yuv", PICTURES[:3].tobytes(), {}, "layout not yuv422p"),
        ("a.mp4", b"", {}, "empty"),
        ("a.mp4", b"not a video" * 99, {}, "cannot be read"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_is_refused_with_its_cause(tmp_path, name, data, settings, message):
    with pytest.raises(VideoError, match=message):
        load(tmp_path / name, data, **settings)


CONTAINERS = [
    ("a.mp4", "mpeg4", {}),
    ("a.mp4", "libx264", {"movflags": "faststart"}),
    ("a.mkv", "ffv1", {}),
    ("a.avi", "mpeg4", {}),
]


@pytest.mark.parametrize(("name", "codec", "options"), CONTAINERS)
def test_containers_whole_and_truncated(tmp_path, name, codec, options):
    write_container(tmp_path / name, built_in(frames=40), codec, **options)
    clip = load(tmp_path / name)
    assert float(clip.frame_rate) == pytest.approx(29.97, abs=0.01)
    assert np.array_equal(clip.pictures, read_with_ffmpeg(tmp_path / name))
    whole = (tmp_path / name).read_bytes()
    with pytest.raises(VideoError, match="truncated"):
        load(tmp_path / name, whole[: len(whole) * 3 // 4])


@pytest.mark.parametrize("pixel_format", ["yuv444p", "yuv422p10le", "bgr0"])
def test_other_pixel_formats_in_a_container(tmp_path, caplog, pixel_format):
    write_container(tmp_path / "a.mkv", built_in(frames=2), "ffv1", pixel_format)
    assert decibels(load(tmp_path / "a.mkv").pictures, built_in(frames=2).pictures).min() > 40
    assert pixel_format in caplog.text


def test_a_clip_too_large_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(picture_file, "MAX_CLIP_BYTES", 3 * QCIF.picture_bytes)
    with pytest.raises(VideoError, match=r"source\.frames"):
        load(tmp_path / "a.y4m", y4m())
