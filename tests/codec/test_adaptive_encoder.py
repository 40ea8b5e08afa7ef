"""The encoder that follows congestion control, with the real libraries."""

import json
import tracemalloc
from fractions import Fraction
from functools import cache
from itertools import groupby

import numpy as np
import pytest

from codec.adaptation.encoder import AdaptiveEncoder
from codec.base.errors import VideoError
from codec.base.features import Capability
from codec.interface.codec import EncoderConfig
from codec.model.bitstream import bits_of
from codec.model.budget import Budget
from codec.model.coded_picture import bitstream_of
from codec.registry import CODECS
from codec.streams import prepare_stream
from codec.video.scaling import Scaler
from codec.video.size import Size
from tests.support.sweeps import sweep_of
from tests.support.video import built_in

CLIP = built_in(frames=120)
CIF = Size(352, 288)
ADAPTIVE = ["h264", "vp8", "vp9", "av1"]
KINDS = [*((codec, 1) for codec in ADAPTIVE), ("vp8", 2), *((codec, 3) for codec in ADAPTIVE[1:])]
every_codec = pytest.mark.parametrize("codec", ADAPTIVE)
every_kind = pytest.mark.parametrize(("codec", "layers"), KINDS)


def settings_of(codec, **keys):
    [(_, settings)] = sweep_of("encoder: " + json.dumps({"codec": codec, **keys})).points
    return settings.encoder


@cache
def pictures_at(size):
    return list(map(Scaler(CLIP.size, size), CLIP.pictures))


def source(number, size=CLIP.size):
    """A picture of the clip, which plays to and fro."""
    return pictures_at(size)[abs((number + 119) % 238 - 119)]


def call(settings, bitrates, keys=(), drops=(), size=CLIP.size, may_scale=True, for_webrtc=True):
    config = EncoderConfig(size, Fraction(30), len(bitrates), is_for_webrtc=for_webrtc)
    encoder = AdaptiveEncoder(settings, config, bitrates[0], may_scale)
    adapted = [
        encoder.encode(source(number, size), bitrate, number in keys, number in drops)
        for number, bitrate in enumerate(bitrates)
    ]
    encoder.close()
    return adapted


def coded_in(adapted):
    return [coded for coded, _ in adapted if coded.segments]


def rate_of(adapted):
    return 30 * np.mean([bits_of(coded.segment_bits) for coded, _ in adapted])


def decoded(codec, pictures, size=CLIP.size):
    frames = CODECS[codec].decode_whole(size, iter(pictures))
    return dict(zip((each.number for each in pictures if each.segments), frames, strict=True))


def worst_error(pictures, size):
    """The largest root mean square difference of any of these pictures from its source."""
    return max(np.std(pictures[number] - source(number, size).astype(int)) for number in pictures)


def test_only_the_codecs_that_offer_it_adapt():
    offering = [name for name in CODECS if Capability.ADAPTIVE_ENCODER in CODECS[name].offers]
    assert offering == [*ADAPTIVE, "plugin"]
    for codec in ("h263", "hevc"):
        with pytest.raises(VideoError, match=f"{codec} cannot follow congestion control"):
            call(settings_of(codec), [1e5])


@every_kind
def test_it_follows_a_target_that_never_rests(codec, layers):
    levels = 100e3, 300e3, 80e3
    bitrates = np.repeat(levels, 150) * np.random.default_rng(1).normal(1, 0.02, 450)
    adapted = call(settings_of(codec, temporal_layers=layers), bitrates)
    # The adjuster takes SVT-AV1's larger pictures in the base layer for overshoot.
    lowest = 0.75 if codec == "av1" and layers > 1 else 0.85
    for level, end in zip(levels, (150, 300, 450), strict=True):
        assert lowest < rate_of(adapted[end - 75 : end]) / level < 1.05


@every_kind
def test_references_are_true_whatever_is_dropped(codec, layers):
    settings = settings_of(codec, temporal_layers=layers)
    bitrates = [200e3] * 30 + [5e3] * 50 + [2e8] * 20
    drops = {*range(2, 20, 2), 25, 26, 27, 90}
    adapted = call(settings, bitrates, keys={25}, drops=drops)
    assert adapted == call(settings, bitrates, keys={25}, drops=drops)
    pictures, coded = [each.coded for each in adapted], coded_in(adapted)
    assert [each.number for each in pictures] == list(range(100))
    assert drops < set(range(100)) - {each.number for each in coded}
    assert [each.number for each in coded if each.is_key] == [0, 28]
    assert {each.temporal_layer for each in coded[1:9]} == set(range(layers))
    whole = decoded(codec, pictures)
    assert worst_error({99: whole[99]}, CLIP.size) < 8
    for picture in coded[::5]:
        needed = [picture]
        while needed[0].references:
            needed.insert(0, pictures[needed[0].references[0]])
        assert np.array_equal(decoded(codec, needed)[picture.number], whole[picture.number])

    # Without the dropped pictures it is a stream like any other.
    stream = prepare_stream(bitstream_of(codec, CLIP.size, Fraction(30), coded, layers))
    for own, read, shown in zip(coded, stream.pictures, stream.clean_pictures(), strict=True):
        assert own.references == tuple(coded[each].number for each in read.references[-1:])
        assert own.temporal_layer == read.temporal_layer
        assert np.array_equal(shown.pixels, whole[own.number])


@pytest.mark.parametrize("codec", ADAPTIVE[:3])
def test_it_can_be_concealed_in_the_decoders_loop(codec):
    settings = settings_of(codec)
    config = EncoderConfig(CLIP.size, Fraction(30), 20, concealed_in_loop=True)
    encoder = AdaptiveEncoder(settings, config, 1e5, may_scale=False)
    coded = coded_in(encoder.encode(source(number), 1e5, False, False) for number in range(20))
    stream = prepare_stream(bitstream_of(codec, CLIP.size, Fraction(30), coded))
    assert stream.concealment_obstacle is None


@every_codec
def test_a_key_picture_waits_for_its_turn(codec):
    settings = settings_of(codec, intra_period=10)
    coded = coded_in(call(settings, [2e5] * 35, keys={3}, drops={3, 4, 12, 13, 20}))
    assert [each.number for each in coded if each.is_key] == [0, 5, 10, 21, 30]


@every_codec
def test_the_lowest_rate_still_gives_pictures(codec):
    coded = coded_in(call(settings_of(codec), [5e3] * 150, keys={40}, size=CIF, may_scale=False))
    numbers = [each.number for each in coded]
    assert [each.number for each in coded if each.is_key] == [0, min(n for n in numbers if n >= 40)]
    assert len(numbers) < 60
    assert codec != "vp8" or np.diff([*numbers, 150]).max() == 60


@every_codec
@pytest.mark.slow
def test_the_size_rises_and_falls_with_the_rate(codec):
    settings = settings_of(codec)
    bitrates = [250e3] + [3e6] * 429 + [20e3] * 250
    adapted = call(settings, bitrates, drops=range(60, 600, 30), size=CIF)
    runs = [(size, [*run]) for size, run in groupby(adapted, lambda each: each.size)]
    assert [size for size, _ in runs] == [Size(264, 216), CIF, Size(264, 216)]
    for size, run in runs:
        assert run[0].coded.is_key
        assert worst_error(decoded(codec, [each.coded for each in run], size), size) < 15
    kept = call(settings, bitrates[:9], size=CIF, may_scale=False)
    assert {each.size for each in kept} == {CIF}


def test_a_smaller_picture_has_at_most_a_slice_for_each_row():
    settings = settings_of("h264", sync={"kind": "slices", "count": 18})
    for bitrate, slices in ((4e5, 18), (2e5, 14)):
        assert len(call(settings, [bitrate], size=CIF)[0].coded.segments) == slices
    with pytest.raises(VideoError, match="at most 9"):
        call(settings, [1e5])


@every_codec
def test_odd_sides_are_padded_and_cropped(codec):
    size = Size(83, 71)
    coded = coded_in(call(settings_of(codec), [3e5] * 5, size=size))
    assert worst_error(decoded(codec, coded, size), size) < 8


# These are libvpx's and SVT-AV1's tables from their own scale to the quantiser index.
@pytest.mark.parametrize(("codec", "qp"), [("h264", 40), ("vp8", 59), ("vp9", 160), ("av1", 160)])
def test_options_win_and_the_quantiser_is_the_bitstreams(codec, qp):
    settings = settings_of(codec, options={"qmin": 40, "qmax": 40})
    config = EncoderConfig(CLIP.size, Fraction(30), 3, Budget(1e5))
    encoder = CODECS[codec].real_time_encoder(settings, config, CLIP.size, 1e5)
    for number in range(3):
        encoder.encode(source(number), number, is_key=number == 0)
        assert encoder.qp == qp


@every_codec
def test_an_empty_range_of_quantisers_is_refused(codec):
    with pytest.raises(VideoError, match="qmin"):
        call(settings_of(codec, options={"qmin": 60}), [1e5])


@pytest.mark.parametrize("codec", ["vp8", "vp9"])
def test_dropping_can_be_turned_off(codec):
    settings = settings_of(codec, options={"drop-threshold": 0})
    assert len(coded_in(call(settings, [2e5] * 20 + [5e3] * 40))) == 60


def test_memory_does_not_grow_with_the_call():
    size = Size(32, 32)
    config = EncoderConfig(size, Fraction(30), 3000)
    encoder = AdaptiveEncoder(settings_of("h264"), config, 3e4, may_scale=True)
    used = []
    tracemalloc.start()
    for number in range(3000):
        encoder.encode(source(number, size), 3e4 + number, False, False)
        if number in (999, 2999):
            used.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert used[1] - used[0] < 20_000
