"""Streams with spatial layers or further views, which are read whole or refused by name."""

import re
from dataclasses import replace

import av
import numpy as np
import pytest

from codec.base.errors import VideoError
from codec.registry import STREAM_CODECS
from codec.resilience.decoder_settings import DecoderSettings
from codec.streams import as_file
from codec.user_stream.damaged import DamagedFile
from codec.user_stream.reading import read_coded_file
from codec.video.source import SourceSettings, load_clip
from jobs.analysis.replay import replay
from jobs.base.errors import SweepError
from jobs.base.location import Location
from tests.support.streams import first_point, remuxed, write_stream
from tests.support.sweeps import run_here, trials_in
from tests.support.video import built_in, decibels, read_with_ffmpeg

BASE = "{encoder.codec: copy, channel: {kind: bernoulli, loss: 0.1}, trials: 4}"
CLIP = built_in(frames=12)


def copied(path, *changes):
    return first_point(BASE, f"source.path={path}", *changes)[2]


def coded(path, clip, encoder, **options):
    return read_coded_file(write_stream(path, clip, encoder, **options), STREAM_CODECS).bitstream


def with_pictures(path, bitstream, pictures):
    path.write_bytes(as_file(replace(bitstream, pictures=tuple(pictures))))
    return path


def superframe(frames):
    marker = bytes([0b110_11_000 + len(frames) - 1])
    sizes = (len(frame).to_bytes(4, "little") for frame in frames)
    return b"".join([*frames, marker, *sizes, marker])


@pytest.fixture(scope="module")
def vp9_layers(tmp_path_factory):
    """The same pictures at two sizes, all key pictures, so that they can share one decoder."""
    folder = tmp_path_factory.mktemp("vp9")
    return [
        coded(folder / "a.ivf", built_in(frames=12, resize=size), "libvpx-vp9", g=1, speed=8)
        for size in ("88x72", "qcif")
    ]


@pytest.mark.parametrize("suffix", [".ivf", ".webm"])
@pytest.mark.parametrize("hides_lower", [False, True])
def test_vp9s_layers_are_one_picture_as_in_libvpx(vp9_layers, hides_lower, suffix, tmp_path):
    low, high = vp9_layers
    pictures = [
        (superframe([bytes([lower[0] & ~(2 * hides_lower)]) + lower[1:], upper]),)
        for (lower,), (upper,) in zip(low.pictures, high.pictures, strict=True)
    ]
    path = remuxed(with_pictures(tmp_path / "layers.ivf", low, pictures), suffix)
    libvpx = av.CodecContext.create("libvpx-vp9", "r")
    expected = np.array(
        [
            frame.to_ndarray().ravel()
            for (data,) in pictures
            for frame in libvpx.decode(av.Packet(data))
        ]
    )
    for clip in (copied(path), load_clip(path, SourceSettings())):
        assert (clip.size, clip.frame_rate) == (CLIP.size, 30)
        assert np.array_equal(clip.pictures, expected)
    assert copied(path).facts.bitrate == pytest.approx(low.bitrate + high.bitrate, rel=0.01)
    assert np.array_equal(copied(path, f"source.reference={path}").pictures, expected)
    decoded = DamagedFile(path, STREAM_CODECS, DecoderSettings()).decode(conceals_missing=True)
    assert np.array_equal([each.pixels for each in decoded], expected)
    with pytest.raises(SweepError, match="it has spatial layers"):
        copied(path, "decoder.concealment=median")
    for method in ("freeze", "library"):
        run_here(BASE, tmp_path / method, f"source.path={path}", f"decoder.concealment={method}")
        shown = np.array([*replay(Location.of(tmp_path / method), None, "worst").pictures()])
        luma = np.s_[:, : CLIP.size.area]
        worst = trials_in(tmp_path / method).psnr_y.min()
        assert 100 > decibels(shown[luma], expected[luma]).mean() == pytest.approx(worst)


def test_vp9s_layers_in_separate_packets_are_refused(vp9_layers, tmp_path):
    low, high = vp9_layers
    path = with_pictures(tmp_path / "a.ivf", low, map(tuple.__add__, low.pictures, high.pictures))
    share = round(100 * high.bitrate / (low.bitrate + high.bitrate))
    with pytest.raises(VideoError, match=f"spatial layers in separate packets, with {share} %"):
        copied(path)


@pytest.mark.parametrize("suffix", ["", ".mp4", ".mkv", ".ts"])
@pytest.mark.parametrize(
    ("name", "encoder", "header", "layers"),
    [
        ("a.264", "libx264", b"\x74\x80\x90\x07", "SVC"),
        ("a.264", "libx264", b"\x74\x40\x00\x43", "MVC"),
        ("a.265", "libx265", b"\x02\x09", "MV-HEVC"),
    ],
)
def test_further_layers_are_not_sent_and_a_clip_has_the_base_layer(
    name, encoder, header, layers, suffix, tmp_path, caplog
):
    base = coded(tmp_path / name, CLIP, encoder, bf=0)
    expected = read_with_ffmpeg(tmp_path / name)
    pictures = [
        (*each, b"\0\0\1" + header + b"\xaa" * 3 * sum(map(len, each))) for each in base.pictures
    ]
    path = remuxed(with_pictures(tmp_path / name, base, pictures), suffix)
    found = f"{layers}.* with 7[456] % of its bytes above the base layer"
    with pytest.raises(VideoError, match=found):
        copied(path)
    assert np.array_equal(load_clip(path, SourceSettings()).pictures, expected)
    DamagedFile(path, STREAM_CODECS, DecoderSettings())
    assert len(re.findall(found, caplog.text)) == 2


def test_the_prefixes_of_temporal_layers_are_no_further_layer(tmp_path):
    base = coded(tmp_path / "a.264", CLIP, "libx264", bf=0)
    pictures = [base.pictures[0], *((b"\0\0\1\x6e\x80\x80\x27\x20", *p) for p in base.pictures[1:])]
    assert len(copied(with_pictures(tmp_path / "a.264", base, pictures)).pictures) == 12


def test_av1s_spatial_layers_are_refused(tmp_path):
    base = coded(tmp_path / "a.ivf", CLIP, "libsvtav1", preset=12)
    # This is a unit of padding in spatial layer 1.
    pictures = [(data + b"\x7e\x08\x64" + b"\x80" * 100,) for (data,) in base.pictures]
    path = with_pictures(tmp_path / "a.ivf", base, pictures)
    with pytest.raises(VideoError, match=r"AV1's spatial layers, with \d+ %"):
        copied(path)
