"""FFmpeg decodes our streams, and we decode its."""

import numpy as np
import pytest

from codec.decision.threshold import Threshold
from codec.encoder.encoder import Encoder
from codec.encoder.settings import EncoderSettings
from codec.errors import UnsupportedFeatureError, VideoError
from codec.h263.parser import Parser
from codec.h263.stream_file import read_stream
from codec.refresh.random import Random
from codec.refresh.textured import Textured
from codec.search.full import Full
from codec.sync.none import PictureOnly
from codec.video.size import NAMED_SIZES
from tests.support.video import (
    QCIF,
    built_in,
    clip_of,
    decibels,
    decode,
    ffmpeg_decode,
    ffmpeg_encode,
    read_with_ffmpeg,
    write_container,
)


def check_our_stream(clip, **settings):
    encoder = Encoder(EncoderSettings(**settings), clip.size, clip.rate, len(clip.pictures))
    coded, reconstruction = [], []
    for picture in clip.pictures:
        coded.append(b"".join(encoder.encode(picture)))
        reconstruction.append(encoder.reconstruction.copy())
    assert (decode(coded, clip.size) == reconstruction).all()
    assert decibels(ffmpeg_decode(b"".join(coded)), np.array(reconstruction)).min() >= 50
    return decibels(clip.pictures, np.array(reconstruction))


def check_ffmpegs_stream(clip, **options):
    coded = ffmpeg_encode(clip, **options)
    assert decibels(decode(coded, clip.size), ffmpeg_decode(b"".join(coded))).min() >= 50
    return coded


@pytest.mark.parametrize("qp", range(1, 32))
def test_every_quantiser_both_ways(qp):
    quality = check_our_stream(built_in(), qp=qp)
    # No coefficient is off by more than the dead zone's 2.5 QP.
    assert quality.mean() > 20 * np.log10(255 / (2.5 * qp))
    check_ffmpegs_stream(built_in(), qmin=qp, qmax=qp)


@pytest.mark.parametrize("name", NAMED_SIZES)
def test_every_size_both_ways(name):
    clip = built_in("bikes", frames=3, skip=2, resize=name)
    check_our_stream(clip, qp=6)
    check_our_stream(clip, bitrate=3 * clip.size.area, sync=PictureOnly())
    check_ffmpegs_stream(clip, ps=1)


@pytest.mark.parametrize(
    "settings",
    [
        {"bitrate": 48_000},
        {"bitrate": 900_000, "mode_decision": Threshold()},
        {"bitrate": 64_000, "intra_refresh": Textured(rate=0.3), "sync": PictureOnly()},
        {"intra_period": 1},
        {"intra_period": 7, "intra_refresh": Random(rate=0.5)},
        {"search": Full(), "mode_decision": Threshold()},
    ],
    ids=str,
)
def test_ffmpeg_decodes_our_options(settings):
    check_our_stream(built_in("bikes", frames=30, skip=4, resize="qcif"), **settings)


@pytest.mark.parametrize("qp", [1, 2, 31])
def test_extreme_pictures(qp):
    random, length = np.random.default_rng(0), QCIF.picture_bytes
    flat = [np.full(length, value) for value in (0, 255, 128, 0)]
    harsh = [
        random.choice([0, 255], length),
        random.integers(0, 256, length),
        np.arange(length) % 2 * 255,
    ]
    check_our_stream(clip_of(flat + harsh + harsh), qp=qp)


def test_we_decode_ffmpegs_dquant_and_sparse_gob_headers():
    coded = check_ffmpegs_stream(built_in(), b=100_000, lumi_mask=0.3, scplx_mask=0.5, ps=200, g=30)
    parsed = Parser(QCIF).parse(coded[0])
    assert len(set(parsed.macroblocks["qp"][:11])) > 1
    assert parsed.segments > 1


def test_a_stream_in_a_container(tmp_path):
    write_container(tmp_path / "call.3gp", built_in(frames=12), "h263")
    stream = read_stream(tmp_path / "call.3gp")
    assert decibels(decode(stream.pictures), read_with_ffmpeg(tmp_path / "call.3gp")).min() >= 50


@pytest.mark.parametrize(
    ("codec", "options", "feature"),
    [("h263p", {}, "PLUSPTYPE"), ("h263", {"obmc": 1}, "Annex F")],
)
def test_a_feature_that_we_lack_is_named(tmp_path, codec, options, feature):
    (tmp_path / "x.263").write_bytes(b"".join(ffmpeg_encode(built_in(frames=2), codec, **options)))
    with pytest.raises(UnsupportedFeatureError, match=feature):
        read_stream(tmp_path / "x.263")


def test_four_vectors_without_their_annex_flag_are_not_misread_in_silence():
    coded = ffmpeg_encode(built_in(frames=10, skip=3), flags="+mv4", qmin=3, qmax=3)
    parser = Parser(QCIF)
    assert sum(parser.parse(picture).missing_macroblocks for picture in coded) > 0


def test_a_change_of_size_is_refused():
    coded = ffmpeg_encode(built_in(frames=2)) + ffmpeg_encode(built_in(frames=2, resize="cif"))
    with pytest.raises(VideoError, match="changes from 176x144 to 352x288"):
        decode(coded)
