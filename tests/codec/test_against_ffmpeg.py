"""FFmpeg decodes our streams, and we decode its."""

import struct
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from codec.base.errors import VideoError
from codec.h263.decision.threshold import Threshold
from codec.h263.decoder.parser import Parser
from codec.h263.decoder.stream_file import read_stream
from codec.h263.encoder.effort import EFFORTS
from codec.h263.syntax.formats import Format
from codec.motion.search.full import Full
from codec.resilience.refresh.random import Random
from codec.resilience.refresh.textured import Textured
from codec.resilience.slicing.none import NoSlices
from codec.video.padding import crop, pad
from codec.video.size import NAMED_SIZES, Size
from tests.support.video import (
    BASELINE,
    QCIF,
    built_in,
    clip_of,
    coded_and_shown,
    decibels,
    decode,
    encode,
    ffmpeg_decode,
    ffmpeg_encode,
    ffmpeg_packets,
    macroblocks_of,
    panning,
    read_with_ffmpeg,
    write_container,
)

pytestmark = pytest.mark.slow


def check_our_stream(clip, **settings):
    coded, shown, form = coded_and_shown(clip, **settings)
    assert (decode(coded, form) == shown).all()
    theirs = [
        crop(picture, form.declared_size, clip.size) for picture in ffmpeg_decode(b"".join(coded))
    ]
    assert decibels(np.array(theirs), shown).min() >= 50
    return decibels(clip.pictures, shown)


def check_ffmpegs_stream(clip, **options):
    coded = ffmpeg_encode(clip, **options)
    assert decibels(decode(coded, Format(clip.size)), ffmpeg_decode(b"".join(coded))).min() >= 50
    return coded


@pytest.mark.parametrize("qp", range(1, 32))
def test_every_quantiser_both_ways(qp):
    quality = check_our_stream(built_in(frames=60), qp=qp)
    # No coefficient is off by more than the dead zone's 2.5 QP.
    assert quality.mean() > 20 * np.log10(255 / (2.5 * qp))
    check_ffmpegs_stream(built_in(), qmin=qp, qmax=qp)


@pytest.mark.parametrize("name", NAMED_SIZES)
def test_every_size_both_ways(name):
    clip = built_in("bikes", frames=3, skip=2, resize=name)
    check_our_stream(clip, qp=6)
    check_our_stream(clip, bitrate=3 * clip.size.area, sync=NoSlices())
    check_ffmpegs_stream(clip, ps=1)


@pytest.mark.parametrize(
    "settings",
    [
        {"bitrate": 48_000},
        {"bitrate": 900_000, "mode_decision": Threshold()},
        {"bitrate": 64_000, "intra_refresh": Textured(rate=0.3), "sync": NoSlices()},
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
    parsed = Parser(BASELINE).parse(coded[0])
    assert len(set(parsed.macroblocks["qp"][:11])) > 1
    assert len(parsed.windows) > 1


def test_a_stream_in_a_container(tmp_path):
    write_container(tmp_path / "call.3gp", built_in(frames=12), "h263")
    stream = read_stream(tmp_path / "call.3gp")
    assert decibels(decode(stream.pictures), read_with_ffmpeg(tmp_path / "call.3gp")).min() >= 50


OUR_ANNEXES = [*"DFIJKST", "IT", "IJKT", "DIJST", "DFIJT", "DFIJST", "DIJKST"]


@pytest.mark.parametrize("annexes", OUR_ANNEXES)
@pytest.mark.parametrize(
    "settings",
    [{"qp": 2}, {"qp": 13, "sync": NoSlices()}, {"bitrate": 80_000, "intra_period": 11}],
    ids=str,
)
def test_ffmpeg_decodes_our_annexes(annexes, settings):
    check_our_stream(built_in(frames=20, skip=3), annexes=tuple(annexes), **settings)
    check_our_stream(
        built_in("bikes", frames=15, skip=4, resize="qcif"), annexes=tuple(annexes), **settings
    )


@pytest.mark.parametrize("effort", EFFORTS.values())
def test_ffmpeg_decodes_every_effort(effort):
    check_our_stream(built_in(frames=15, skip=3), effort=effort(), annexes=tuple("DFIJST"), qp=5)


THEIR_ANNEXES = {
    "none": {},
    "D": {"umv": 1},
    "I and T": {"flags": "+aic"},
    "J": {"flags": "+loop+mv4"},
    "K": {"structured_slices": 1, "ps": 150},
    "S": {"aiv": 1},
    "all": {"flags": "+aic+loop+mv4", "umv": 1, "aiv": 1, "structured_slices": 1, "ps": 300},
}


@pytest.mark.parametrize("options", THEIR_ANNEXES.values(), ids=THEIR_ANNEXES)
@pytest.mark.parametrize("qp", [1, 4, 15])
def test_we_decode_ffmpegs_annexes(options, qp):
    for clip in (built_in(skip=3), built_in("bikes", frames=20, skip=4, resize="qcif")):
        check_ffmpegs_stream(clip, codec="h263p", qmin=qp, qmax=qp, g=25, **options)


def test_we_decode_four_vectors_that_ffmpeg_sends_undeclared():
    check_ffmpegs_stream(built_in(frames=10, skip=3), flags="+mv4", qmin=3, qmax=3)


@pytest.mark.parametrize("flags", ["+psnr", "+psnr+mv4"])
def test_overlap_agrees_with_ffmpegs_encoder(flags):
    """Its decoder does not, so the check is the error that the encoder reports for each picture."""
    clip = built_in(frames=30, skip=3)
    packets = ffmpeg_packets(clip, "h263", obmc=1, flags=flags, qmin=8, qmax=8)
    reports = [bytes(packet.get_sidedata("quality_stats")) for packet in packets]
    theirs = [struct.unpack_from("<Q", report, 8)[0] for report in reports]
    errors = decode(map(bytes, packets)).astype(int) - clip.pictures
    assert (errors[:, : QCIF.area] ** 2).sum(axis=1) == pytest.approx(theirs, rel=0.001)


def test_without_hints_overlap_takes_fewer_bits():
    clip = built_in(frames=20, skip=3)
    hinted, _, _ = coded_and_shown(clip, annexes=("F",))
    plain, shown, form = coded_and_shown(clip, annexes=("F",), overlap_hints=False)
    assert (decode(plain, form) == shown).all()
    assert sum(map(len, plain)) < sum(map(len, hinted))


@pytest.mark.parametrize("annexes", ["IT", "DFIJST", "IJK"])
def test_extreme_pictures_under_annexes(annexes):
    random, length = np.random.default_rng(0), QCIF.picture_bytes
    pictures = [np.full(length, 255), random.choice([0, 255], length), np.zeros(length)]
    quality = check_our_stream(clip_of(pictures * 2), qp=1, annexes=tuple(annexes), intra_period=4)
    assert "T" not in annexes or quality.min() > 45


@pytest.mark.parametrize(
    "size", ["4x4", "20x36", "175x143", "201x99", "640x272", "320x404", "2048x1152"]
)
@pytest.mark.parametrize("annexes", ["", "DIJKT"])
def test_custom_sizes_both_ways(size, annexes):
    clip = built_in("bikes", frames=3, skip=2, resize=size)
    quality = check_our_stream(clip, qp=5, annexes=tuple(annexes))
    if size == "4x4":
        # The encoder weighs a whole macroblock, and 15 parts in 16 of this one are padding.
        whole = Size(16, 16)
        padded = clip_of([pad(picture, clip.size, whole) for picture in clip.pictures], whole)
        _, shown, _ = coded_and_shown(padded, qp=5, annexes=tuple(annexes))
        visible = np.array([crop(picture, whole, clip.size) for picture in shown])
        assert (decibels(clip.pictures, visible) == quality).all()
        quality = decibels(padded.pictures, shown)
    # Within half a decibel of the noise of a uniform quantiser, whose step is 2 QP.
    assert quality.min() > 10 * np.log10(255**2 / (10**2 / 12)) - 0.5
    if clip.size == clip.size.rounded_up(4):
        options = THEIR_ANNEXES["all"] if annexes else {"ps": 1}
        check_ffmpegs_stream(clip, codec="h263p", **options)


def test_vectors_beyond_the_usual_limit_of_annex_d():
    clip = panning(40, -33, 3)
    far = {"annexes": ("D",), "search": Full(range=45)}
    check_our_stream(clip, **far)
    assert (macroblocks_of(encode(clip, **far))[1]["vx"] == 80).mean() > 0.3


@pytest.mark.parametrize("rate", ["25", "10", "60", "60000/1001", "25/3", "10000/1001"])
def test_a_custom_rate_comes_back(tmp_path, rate):
    clip = replace(built_in(frames=60, resize="32x32"), frame_rate=Fraction(rate))
    check_our_stream(clip)
    (tmp_path / "x.263").write_bytes(bytes(encode(clip)))
    assert read_stream(tmp_path / "x.263").frame_rate == clip.frame_rate


def test_a_change_of_size_is_refused():
    coded = ffmpeg_encode(built_in(frames=2)) + ffmpeg_encode(built_in(frames=2, resize="cif"))
    with pytest.raises(VideoError, match="changes from 176x144 to 352x288"):
        decode(coded)
