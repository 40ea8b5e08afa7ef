"""The contract of every concealment method."""

import numpy as np
import pytest

from codec.h263.decoder.parsed_stream import ParsedStream, format_of
from codec.h263.decoder.plain import decode_plainly
from codec.h263.syntax.formats import grid_for
from codec.model.bitstream import Bitstream
from codec.model.decoding import ReceivedStream
from codec.model.macroblock import INTER4V
from codec.resilience.concealment import CONCEALMENTS
from codec.resilience.concealment.temporal import Temporal
from codec.resilience.decoder_settings import DecoderSettings
from codec.resilience.slicing.none import NoSlices
from tests.support.damage import lost_pixels, random_damage, segments_of, translated
from tests.support.video import (
    QCIF,
    built_in,
    clip_of,
    decibels,
    decode,
    encode,
    ffmpeg_decode,
    ffmpeg_encode,
    macroblocks_of,
    panning,
)

pytestmark = pytest.mark.slow

every_method = pytest.mark.parametrize("method", CONCEALMENTS.values())
TEMPORAL = [method for method in CONCEALMENTS.values() if issubclass(method, Temporal)]
FOLLOWS_MOTION = [method for method in TEMPORAL if method().kind != "copy"]


@every_method
@pytest.mark.parametrize("loss", [0.3, 0.9, 1])
def test_it_fills_the_holes_and_nothing_else(method, loss):
    one, other, untouched = (random_damage(loss=loss) for _ in range(3))
    holes = lost_pixels(one)
    other.current[holes] ^= 0xFF
    method().conceal(one)
    method().conceal(other)
    assert (one.current == other.current).all(), "it read, or left, what was in a hole"
    assert (one.current[~holes] == untouched.current[~holes]).all()
    assert (one.stored == untouched.stored).all()
    assert (one.macroblock_info["mode"] == untouched.macroblock_info["mode"]).all()


@every_method
def test_receivers_side_by_side_do_not_affect_each_other(method):
    together, apart = random_damage(), random_damage()
    method().conceal(together)
    for receiver in reversed(range(3)):
        method().conceal(apart.only(receiver))
    assert (together.current == apart.current).all()


def holes_at(*cells):
    lost = np.zeros((9, 11), bool)
    for cell in cells:
        lost[cell] = True
    return lost


@pytest.mark.parametrize("method", FOLLOWS_MOTION)
@pytest.mark.parametrize("vector", [(6, -4), (-3, 1), (25, 30)])
def test_pure_translation_is_recovered_exactly(method, vector):
    patterns = [holes_at((2, 2), (4, 5), (4, 6)), holes_at(np.s_[3, 1:-1], np.s_[6, 1:-1])]
    # The median needs the macroblock above. At an edge, only what moves outwards can be known.
    if method().kind != "median":
        edges = np.s_[0 if vector[1] > 0 else 8, 1:-1], np.s_[1:-1, 0 if vector[0] > 0 else 10]
        patterns += [holes_at(np.s_[3:6, 1:-1]), holes_at(*edges)]
    for lost in patterns:
        damage, truth = translated(vector, lost)
        method().conceal(damage)
        assert (damage.current[0] == truth).all()


@every_method
@pytest.mark.parametrize(
    "settings",
    [
        {"intra_period": 4},
        {"bitrate": 20_000, "skip_pictures": True},
        {"sync": NoSlices()},
        {"annexes": tuple("DFIJST"), "intra_period": 5},
        {"annexes": tuple("FIJKR"), "references": 3, "size": "70x50"},
    ],
    ids=str,
)
def test_the_fast_path_equals_plain_decoding(method, settings):
    settings = dict(settings)
    clip = built_in("bikes", frames=8, skip=4, start=10, resize=settings.pop("size", "sqcif"))
    planes, grid = np.cumsum([0, clip.size.area, clip.size.chroma.area]), grid_for(clip.size)
    bitstream, decoder = encode(clip, **settings), DecoderSettings(concealment=method())
    loss = np.array([0, 1, *np.linspace(0.05, 0.9, 12)])
    arrived = (
        np.random.default_rng(1).random((14, sum(map(len, bitstream.pictures)))) >= loss[:, None]
    )
    scores = ParsedStream(bitstream).score(ReceivedStream(arrived), clip, decoder)
    rows, columns = np.indices(clip.size[::-1]) // 16
    macroblock_of = (rows * grid.columns + columns).ravel()
    for trial, flags in enumerate(arrived):
        shown = list(decode_plainly(bitstream.surviving(flags), format_of(bitstream), decoder))
        squares = (np.array([picture.pixels for picture in shown], int) - clip.pictures) ** 2
        assert (scores.errors[trial] == np.add.reduceat(squares, planes, 1)).all()
        inside = np.array([np.isin(macroblock_of, picture.concealed) for picture in shown])
        expected = [(squares[:, : clip.size.area] * inside).sum(axis=1), inside.sum(axis=1)]
        assert (expected == scores.concealed[trial, :, :2].T).all()
        concealed = [len(picture.concealed) for picture in shown]
        assert scores.concealed_macroblocks[trial] == sum(concealed)
        frozen = concealed.count(grid.macroblocks) + bitstream.pictures.count(())
        assert scores.frozen_pictures[trial] == frozen


def after_losing(clip, segments, method, **settings):
    bitstream = encode(clip, **settings)
    arrived = ~np.isin(np.arange(9 * len(clip.pictures)), segments)
    return decode(bitstream.surviving(arrived), format_of(bitstream), concealment=method)


@pytest.mark.parametrize("method", TEMPORAL)
@pytest.mark.parametrize("fallback", ["bilinear", "directional"])
def test_with_no_earlier_picture_it_is_spatial(method, fallback):
    clip, spatial = built_in(frames=2), CONCEALMENTS[fallback]()
    for lost in ([0, 4, 5], [*range(9), 12]):
        ours = after_losing(clip, lost, method(fallback=fallback), intra_period=1)
        assert (
            ours[lost[-1] // 9] == after_losing(clip, lost, spatial, intra_period=1)[lost[-1] // 9]
        ).all()
    assert (ours[0] == 128).all()


@pytest.mark.parametrize("method", TEMPORAL)
def test_a_still_scene_survives_any_loss(method):
    clip = clip_of([built_in().pictures[0]] * 4)
    clean = decode(encode(clip, intra_period=2).surviving())
    for lost in (range(9, 18), range(18, 27), [19, 20, 21, 26], [9, 13, 14, 35]):
        assert decibels(after_losing(clip, lost, method(), intra_period=2), clean).min() > 48


@every_method
def test_the_loop_filter_reaches_two_pixels_beyond_a_hole_and_no_further(method):
    clip = built_in(frames=2, skip=3)
    settings = {"annexes": ("J", "K"), "qp": 6}
    assert (macroblocks_of(encode(clip, **settings))["mode"] == INTER4V).any()
    changed = after_losing(clip, [13], method(), **settings) != after_losing(
        clip, [], method(), **settings
    )
    rows = np.flatnonzero(QCIF.planes(changed[1])[0].any(axis=1))
    assert (rows.min(), rows.max()) == (62, 81)


def quality_of(clip, lost, *names, **settings):
    shown = (after_losing(clip, lost, CONCEALMENTS[name](), qp=4, **settings) for name in names)
    return [decibels(pictures, clip.pictures)[-1] for pictures in shown]


def test_best_finds_the_motion_of_an_intra_picture():
    best, others = quality_of(panning(3, 2, 2), [12, 15], "best", "bm-mfi", intra_period=1)
    assert best > others + 6


def test_best_carries_a_pan_through_a_picture_that_is_wholly_lost():
    best, others = quality_of(panning(3, 2, 3), range(18, 27), "best", "bm-mfi")
    assert best > others + 6


def test_best_interpolates_after_a_scene_cut():
    cut = clip_of([built_in().pictures[0], built_in("bikes", frames=1, resize="qcif").pictures[0]])
    best, spatial, temporal = quality_of(cut, [11, 14], "best", "bilinear", "bm-mfi")
    assert best > spatial - 1 > temporal + 5


@pytest.mark.parametrize(
    "clip", [{"skip": 2}, {"name": "bikes", "resize": "qcif", "frames": 60}], ids=str
)
def test_best_beats_every_other_method_and_ffmpeg(clip):
    clip = built_in(**clip)
    coded = ffmpeg_encode(clip, ps=1, qmin=8, qmax=8, g=15)
    bitstream = Bitstream("h263", clip.size, clip.frame_rate, tuple(map(segments_of, coded)))
    arrived = np.random.default_rng(0).random((len(coded), 9)) > 0.1
    arrived[0] = arrived[:, 0] = True
    damaged = bitstream.surviving(arrived.ravel())
    shown = {name: decode(damaged, concealment=method()) for name, method in CONCEALMENTS.items()}
    shown["ffmpeg"] = ffmpeg_decode(b"".join(damaged), strict=False)
    quality = {name: decibels(pictures, clip.pictures).mean() for name, pictures in shown.items()}
    assert quality.pop("best") > max(quality.values()) + 0.3
