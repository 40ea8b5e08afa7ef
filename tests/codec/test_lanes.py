"""Trials in the lanes of vectors, against plain decoding and NumPy."""

import numpy as np
import pytest
from numba import njit

from codec.dsp.interpolation import Plane, Window
from codec.dsp.lanes import LANES, add_residual, read_square, square_errors
from codec.dsp.simd import store
from codec.h263.decoder.lane_decoder import LaneDecoder
from codec.h263.decoder.parsed_stream import ParsedStream, format_of
from codec.h263.decoder.plain import decode_plainly
from codec.model.decoding import ReceivedStream
from codec.resilience.concealment import CONCEALMENTS
from codec.resilience.concealment.temporal import VectorRecovery
from codec.resilience.decoder_settings import DecoderSettings
from codec.resilience.slicing.macroblocks import EveryFewMacroblocks
from tests.support.video import built_in, encode

pytestmark = pytest.mark.slow

STEERED = [method for method in CONCEALMENTS.values() if issubclass(method, VectorRecovery)]


@njit
def all_three(out, plane, x, y, chosen, residuals, source, errors):
    read_square(out, 0, 16, plane, x, y, 16, chosen)
    add_residual(out, 8, 16, residuals, 0, False)
    store(errors, 0, square_errors(out, 0, 16, source, 16))


@pytest.mark.parametrize("values", [range(256), [0, 1, 254, 255]], ids=["random", "extreme"])
def test_the_kernels_against_numpy(values):
    random = np.random.default_rng(0)
    for x, y, rounding in random.integers([-40, -40, 0], [70, 70, 2], (200, 3)).tolist():
        reference, out = (
            random.choice(values, (side, side, LANES)).astype(np.uint8) for side in (40, 16)
        )
        chosen, source = random.choice([0, 255], LANES), random.choice(values, (16, 16, 1))
        residuals, errors = random.integers(-300, 300, (8, 8, 1)), np.empty(LANES, np.int32)
        padded = np.pad(reference.astype(int), ((40, 40), (40, 40), (0, 0)), "edge")
        corners = [
            padded[40 + (y + v) // 2 :][:16, 40 + (x + u) // 2 :][:, :16]
            for u in (0, 1)
            for v in (0, 1)
        ]
        expected = np.where(chosen, (sum(corners) + 2 - rounding) // 4, out)
        expected[:8, 8:] = np.clip(expected[:8, 8:] + residuals, 0, 255)
        plane = Plane(reference.ravel(), 0, 40, Window(0, 0, 40, 40), rounding)
        words = (each.astype(np.int16).ravel() for each in (residuals, source))
        all_three(out.ravel(), plane, x, y, chosen.astype(np.uint8), *words, errors)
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
    settings, groups, honest = dict(settings), [], LaneDecoder.score
    monkeypatch.setattr(LaneDecoder, "score", lambda *call: groups.append(1) or honest(*call))
    clip = built_in("bikes", frames=8, skip=4, start=10, resize=settings.pop("size", "sqcif"))
    bitstream, decoder = encode(clip, **settings), DecoderSettings(concealment=method())
    draws = np.random.default_rng(1).random((60, sum(map(len, bitstream.pictures))))
    arrived = draws >= np.linspace(0, 1, 60)[:, np.newaxis]
    # One in ten may lack some of its first picture, and then goes the other way.
    arrived[np.arange(60) % 10 > 0, : len(bitstream.pictures[0])] = True
    stream = ParsedStream(bitstream)
    scores = stream.score(ReceivedStream(arrived), clip, decoder)
    assert len(groups) == 2
    planes = np.cumsum([0, clip.size.area, clip.size.chroma.area])
    for trial, flags in enumerate(arrived):
        shown = decode_plainly(bitstream.surviving(flags), format_of(bitstream), decoder)
        squares = (np.array([picture.pixels for picture in shown], int) - clip.pictures) ** 2
        assert (scores.errors[trial] == np.add.reduceat(squares, planes, 1)).all()
        alone = stream.score(ReceivedStream(flags[np.newaxis]), clip, decoder)
        assert (scores.concealed[trial] == alone.concealed).all()
        assert (scores.frozen[trial] == alone.frozen).all()
