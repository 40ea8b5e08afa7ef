"""The contract of every concealment method, and each one's formula."""

import numpy as np
import pytest

from codec.concealment import CONCEALMENTS
from codec.concealment.median import Median
from codec.decoder.parsed_stream import ParsedStream
from codec.decoder.plain import decode_plainly
from codec.decoder.receivers import Receivers
from codec.decoder.settings import DecoderSettings
from codec.h263.formats import grid_for
from codec.h263.macroblock import INTER, LOST, MACROBLOCK
from codec.sync.none import PictureOnly
from tests.support.reference import predict_macroblock
from tests.support.video import BASELINE, QCIF, built_in, decibels, decode, encode, panning

every_method = pytest.mark.parametrize("method", CONCEALMENTS.values())


def random_damage(seed=0):
    random = np.random.default_rng(seed)
    current, previous = random.integers(0, 256, (2, 3, QCIF.picture_bytes), np.uint8)
    fields, lost = np.zeros((3, 99), MACROBLOCK), random.random((3, 99)) < 0.3
    fields["mode"] = np.where(lost, LOST, INTER)
    fields["vx"], fields["vy"] = (random.integers(-32, 32, (2, 3, 99)) * ~lost)[..., None]
    starts = QCIF.picture_bytes * np.arange(3).reshape(3, 1)
    return Receivers(BASELINE.grid, current, fields, previous.ravel(), starts)


def lost_pixels(damage):
    lost = (damage.fields["mode"] == LOST).reshape(3, 9, 11)
    planes = [lost.repeat(side, 1).repeat(side, 2).reshape(3, -1) for side in (16, 8, 8)]
    return np.concatenate(planes, axis=1)


@every_method
def test_it_fills_the_holes_and_nothing_else(method):
    one, other, untouched = random_damage(), random_damage(), random_damage()
    holes = lost_pixels(one)
    other.current[holes] ^= 0xFF
    method().conceal(one)
    method().conceal(other)
    assert (one.current == other.current).all(), "it read, or left, what was in a hole"
    assert (one.current[~holes] == untouched.current[~holes]).all()
    assert (one.stored == untouched.stored).all()


@every_method
@pytest.mark.parametrize(
    "settings",
    [
        {"intra_period": 4},
        {"bitrate": 20_000, "skip_pictures": True},
        {"sync": PictureOnly()},
        {"annexes": tuple("DFIJST"), "intra_period": 5},
        {"annexes": tuple("FIJKR"), "references": 3, "size": "70x50"},
    ],
    ids=str,
)
def test_the_fast_path_equals_plain_decoding(method, settings):
    settings = dict(settings)
    clip = built_in("bikes", frames=12, skip=3, resize=settings.pop("size", "qcif"))
    planes, whole = (
        np.cumsum([0, clip.size.area, clip.size.chroma.area]),
        grid_for(clip.size).macroblocks,
    )
    bitstream, decoder = encode(clip, **settings), DecoderSettings(concealment=method())
    segments = sum(map(len, bitstream.pictures))
    loss = np.array([0, 1, *np.linspace(0.05, 0.9, 28)])
    arrived = np.random.default_rng(1).random((30, segments)) >= loss[:, None]
    scores = ParsedStream(bitstream).score(arrived, clip, decoder)
    for trial, flags in enumerate(arrived):
        shown = list(decode_plainly(bitstream.surviving(flags), bitstream.format, decoder))
        squares = (np.array([picture.pixels for picture in shown], int) - clip.pictures) ** 2
        assert (scores.errors[trial] == np.add.reduceat(squares, planes, 1)).all()
        concealed = [picture.concealed_macroblocks for picture in shown]
        assert scores.concealed_macroblocks[trial] == sum(concealed)
        assert scores.frozen_pictures[trial] == concealed.count(whole) + bitstream.pictures.count(
            ()
        )


def test_none_is_grey_and_copy_is_the_previous_picture():
    grey, copied = random_damage(), random_damage()
    CONCEALMENTS["none"]().conceal(grey)
    CONCEALMENTS["copy"]().conceal(copied)
    holes = lost_pixels(grey)
    assert (grey.current[holes] == 128).all()
    assert (copied.current[holes] == copied.stored[holes.ravel()]).all()


def test_median_follows_its_formula():
    ours, expected = random_damage(), random_damage()
    Median().conceal(ours)
    for current, previous, field in zip(
        expected.current, expected.stored.reshape(3, -1), expected.fields, strict=True
    ):
        lost = (field["mode"] == LOST).reshape(9, 11)
        vectors = np.zeros((9, 13, 2), int)
        vectors[:, 1:-1] = np.stack([field["vx"][:, 0], field["vy"][:, 0]], axis=1).reshape(
            9, 11, 2
        )
        for row, column in np.argwhere(lost):
            if row and not lost[row - 1, column]:
                near = [vectors[row, column], *vectors[row - 1, column + 1 : column + 3]]
                vectors[row, column + 1] = np.median(near, axis=0)
            vector = vectors[row, column + 1]
            predict_macroblock(QCIF, current, previous, 16 * column, 16 * row, *vector)
    assert (ours.current == expected.current).all()


def test_median_follows_a_pan_where_copy_cannot():
    clip = panning(0, 4, 2)
    damaged = encode(clip, qp=2).surviving(np.arange(18) != 13)
    quality = {
        name: decibels(decode(damaged, concealment=method()), clip.pictures)[1]
        for name, method in CONCEALMENTS.items()
    }
    assert quality["median"] - 5 > quality["copy"] > quality["none"]
