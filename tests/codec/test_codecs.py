"""What every entry of the table of codecs must do. A new one inherits these tests."""

from io import BytesIO

import av
import numpy as np
import pytest

from codec.h263.syntax.vector_bits import count_vector_bits, vector_code_lengths
from codec.interface.codec import EncoderConfig
from codec.model.coded_picture import LowDelayOrder, bitstream_of
from codec.model.encoder import PictureControl
from codec.model.macroblock import MACROBLOCK
from codec.registry import CODECS
from codec.streams import as_file, decode_whole, encode_clip, prepare_stream
from jobs.trials.scoring.decodable import decodable_segments
from tests.support.sweeps import sweep_of
from tests.support.video import built_in, decibels

CLIP = built_in(frames=14, skip=3)
every_codec = pytest.mark.parametrize(
    "codec", [name for name in CODECS if name not in ("copy", "plugin")]
)


def settings_of(codec, *changes):
    [(_, settings)] = sweep_of(f"encoder: {{codec: {codec}, qp: 20}}", *changes).points
    return settings.encoder


def frames_of(bitstream):
    with av.open(BytesIO(as_file(bitstream))) as container:
        return list(container.decode(video=0))


def keys_among(pictures):
    return [picture.number for picture in pictures if picture.is_key]


@every_codec
def test_each_picture_comes_at_once_and_a_key_picture_on_demand(codec):
    encoder = CODECS[codec].encoder(settings_of(codec), EncoderConfig.for_clip(CLIP))
    coded = [
        encoder.encode(picture, PictureControl(key=number in (4, 5, 11)))
        for number, picture in enumerate(CLIP.pictures)
    ]
    assert not encoder.flush()
    bitstream = bitstream_of(codec, CLIP.size, CLIP.frame_rate, coded)
    read = prepare_stream(bitstream).pictures
    # An encoder names only the newest reference, which implies the others.
    assert [each._replace(parsed=None, references=each.references[-1:]) for each in read] == [
        each._replace(parsed=None) for each in coded
    ]
    frames = frames_of(bitstream)
    assert keys_among(read) == [at for at, frame in enumerate(frames) if frame.key_frame]
    assert keys_among(read) == [0, 4, 5, 11]
    assert [each.references[-1:] for each in read[3:7]] == [(2,), (), (), (5,)]
    ours = np.array([picture.pixels for picture in decode_whole(bitstream)])
    assert decibels(ours, np.array([frame.to_ndarray().ravel() for frame in frames])).min() > 50


@pytest.mark.parametrize("codec", ["h263", "h264", "hevc"])
@pytest.mark.parametrize(("period", "keys"), [(0, [0]), (6, [0, 6, 12])])
def test_rolling_refresh_makes_no_key_picture(codec, period, keys):
    changes = "encoder.intra_refresh={kind: cyclic, rate: 0.25}", f"encoder.intra_period={period}"
    bitstream = encode_clip(CLIP, settings_of(codec, *changes))
    assert keys_among(prepare_stream(bitstream).pictures) == keys


def test_an_encoder_that_looks_ahead_gives_every_picture_in_the_end():
    settings = settings_of(
        "vp9", "encoder.options={lag-in-frames: 5, auto-alt-ref: 0, deadline: good}"
    )
    assert len(frames_of(encode_clip(CLIP, settings))) == len(CLIP.pictures)


@pytest.mark.parametrize("seed", range(20))
def test_freezing_follows_the_references(seed):
    random, order = np.random.default_rng(seed), LowDelayOrder()
    pictures = [order.next((b"",) * random.integers(4), (), False) for _ in range(30)]
    pictures = [
        each._replace(references=tuple(random.integers(at, size=random.integers(3))) if at else ())
        for at, each in enumerate(pictures)
    ]
    owners = np.repeat(range(30), [len(each.segments) for each in pictures])
    arrived = random.random((5, len(owners))) > 0.1

    def is_decodable(number, flags):
        references = pictures[number].references
        return flags[owners == number].all() and all(is_decodable(at, flags) for at in references)

    expected = [[is_decodable(number, flags) for number in owners] for flags in arrived]
    assert decodable_segments(pictures, arrived).tolist() == expected


@pytest.mark.parametrize(("are_long", "code"), [(False, 0), (True, 2)])
def test_a_searchs_table_of_code_lengths_counts_as_the_syntax_does(are_long, code):
    lengths, macroblock = vector_code_lengths(code, 50), np.zeros(1, MACROBLOCK)
    for vx, vy, reference in np.random.default_rng(0).integers(
        [-254, -254, 0], [255, 255, 50], (200, 3)
    ):
        macroblock["vx"], macroblock["vy"], macroblock["reference"] = vx, vy, reference
        bits = lengths.by_difference[vx, vy] + lengths.by_reference[reference]
        assert bits == count_vector_bits(macroblock, 1, are_long, 50)
