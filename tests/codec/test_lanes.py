"""Trials in the lanes of vectors, against plain decoding and NumPy."""

import numpy as np
import pytest
from numba import njit

from codec.base.arrays import frozen
from codec.dsp.interpolation import Plane, Window
from codec.dsp.lanes import ALL_LANES, LANES, add_residual, read_square, square_errors
from codec.dsp.simd import store
from codec.h263.decoder import parsed_stream
from codec.h263.decoder.parsed_stream import ParsedStream, format_of
from codec.h263.decoder.plain import decode_plainly
from codec.model.decoding import ReceivedStream
from codec.resilience.concealment import CONCEALMENTS
from codec.resilience.concealment.temporal import VectorRecovery
from codec.resilience.decoder_settings import DecoderSettings
from codec.resilience.slicing.macroblocks import EveryFewMacroblocks
from codec.video.clip import Clip
from tests.support.video import built_in, encode

pytestmark = pytest.mark.slow

STEERED = [method for method in CONCEALMENTS.values() if issubclass(method, VectorRecovery)]


@njit
def all_three(out, plane, x, y, chosen, residuals, source, errors):
    read_square(out, 0, 16, plane, x, y, 16, chosen)
    add_residual(out, 8, 16, residuals, 0, False, ALL_LANES)
    add_residual(out, 128, 16, residuals, 0, True, chosen)
    store(errors, 0, square_errors(out, 0, 16, source, 16))


@pytest.mark.parametrize("values", [range(256), [0, 1, 254, 255]], ids=["random", "extreme"])
def test_the_kernels_against_numpy(values):
    random = np.random.default_rng(0)
    for x, y, rounding in random.integers([-40, -40, 0], [70, 70, 2], (200, 3)).tolist():
        reference, out = (
            random.choice(values, (side, side, LANES)).astype(np.uint8) for side in (40, 16)
        )
        chosen, source = (
            random.random(LANES) < random.choice([0.5, 1]),
            random.choice(values, (16, 16, 1)),
        )
        residuals, errors = random.integers(-300, 300, (8, 8, 1)), np.empty(LANES, np.int32)
        padded = np.pad(reference.astype(int), ((40, 40), (40, 40), (0, 0)), "edge")
        corners = [
            padded[40 + (y + v) // 2 :][:16, 40 + (x + u) // 2 :][:, :16]
            for u in (0, 1)
            for v in (0, 1)
        ]
        expected = np.where(chosen, (sum(corners) + 2 - rounding) // 4, out)
        expected[:8, 8:] = np.clip(expected[:8, 8:] + residuals, 0, 255)
        expected[8:, :8] = np.where(chosen, np.clip(residuals, 0, 255), expected[8:, :8])
        lanes = int(chosen @ (1 << np.arange(LANES)))
        plane = Plane(reference.ravel(), 0, 40, Window(0, 0, 40, 40), rounding)
        words = (each.astype(np.int16).ravel() for each in (residuals, source))
        all_three(out.ravel(), plane, x, y, lanes, *words, errors)
        assert (out == expected).all()
        assert (errors == ((expected - source) ** 2).sum(axis=(0, 1))).all()


@pytest.mark.parametrize("method", STEERED)
@pytest.mark.parametrize(
    "settings",
    [
        {"intra_period": 4},
        {"bitrate": 20_000, "skip_pictures": True},
        {"annexes": tuple("DIST"), "references": 3, "size": "71x37"},
        {"annexes": tuple("KR"), "qp": 2},
        {"sync": EveryFewMacroblocks(every=3), "size": "3x18"},
    ],
    ids=str,
)
def test_lanes_equal_plain_decoding(method, settings, monkeypatch):
    settings = dict(settings)
    clip = built_in("bikes", frames=8, skip=4, start=10, resize=settings.pop("size", "sqcif"))
    check_against_plain_decoding(clip, settings, method, np.linspace(0, 1, 60), monkeypatch)


@pytest.mark.parametrize("method", STEERED)
@pytest.mark.parametrize("noise", [0, 2])
@pytest.mark.parametrize(
    "settings",
    [{}, {"intra_period": 9}, {"references": 3}, {"bitrate": 8000, "skip_pictures": True}],
    ids=str,
)
def test_what_is_spared_on_a_still_clip_changes_no_score(method, noise, settings, monkeypatch):
    """A patch moves, rests and moves again, before a background that is still or only noisy."""
    moving = built_in("bikes", frames=24, start=10, resize="120x90")
    random = np.random.default_rng(2)
    pictures = moving.pictures[0] + random.integers(-noise, noise + 1, moving.pictures.shape)
    for number, picture in enumerate(pictures):
        shown = moving.pictures[number if number > 14 else min(number, 6)]
        moving.size.planes(picture)[0][20:60, 30:80] = moving.size.planes(shown)[0][20:60, 30:80]
    clip = Clip(moving.size, moving.frame_rate, frozen(pictures.clip(0, 255).astype(np.uint8)))
    # The first group of lanes loses little, so that the later ones use what it has learnt.
    monkeypatch.setattr("codec.h263.decoder.lanes.decoder._MAX_PLANNED_MACROBLOCKS", 80_000)
    check_against_plain_decoding(clip, settings, method, np.geomspace(1e-4, 0.3, 100), monkeypatch)


def check_against_plain_decoding(clip, settings, method, losses, monkeypatch):
    calls, honest = [], parsed_stream.score_in_lanes
    monkeypatch.setattr(parsed_stream, "score_in_lanes", lambda *a: calls.append(1) or honest(*a))
    bitstream, decoder = encode(clip, **settings), DecoderSettings(concealment=method())
    draws = np.random.default_rng(1).random((len(losses), sum(map(len, bitstream.pictures))))
    arrived = draws >= losses[:, np.newaxis]
    # One in ten may lack some of its first picture, and then goes the other way.
    arrived[np.arange(len(losses)) % 10 > 0, : len(bitstream.pictures[0])] = True
    stream = ParsedStream(bitstream)
    scores = stream.score(ReceivedStream(arrived), clip, decoder)
    assert len(calls) == 1
    planes = np.cumsum([0, clip.size.area, clip.size.chroma.area])
    for trial, flags in enumerate(arrived):
        shown = decode_plainly(bitstream.surviving(flags), format_of(bitstream), decoder)
        squares = (np.array([picture.pixels for picture in shown], int) - clip.pictures) ** 2
        assert (scores.errors[trial] == np.add.reduceat(squares, planes, 1)).all()
        alone = stream.score(ReceivedStream(flags[np.newaxis]), clip, decoder)
        assert (scores.concealed[trial] == alone.concealed).all()
        assert (scores.frozen[trial] == alone.frozen).all()
