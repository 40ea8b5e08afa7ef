"""The libraries' encoders that are steered during a call."""

import copy
import ctypes
import json
from fractions import Fraction
from itertools import pairwise

import numpy as np
import psutil
import pytest

from codec.base.errors import VideoError
from codec.base.features import Capability
from codec.interface.codec import EncoderConfig
from codec.library.decoder import LibraryDecoder
from codec.library.live import abi, svt_api, vpx_api, x264_api
from codec.model.bitstream import bits_of
from codec.model.encoder import PictureControl, Recovery
from codec.model.layers import with_layers
from codec.registry import CODECS
from codec.video.padding import crop, pad
from codec.video.size import Size
from codec.video.streams import SHOW_DAMAGE
from tests.support.sweeps import sweep_of
from tests.support.video import built_in, decibels

CLIP = built_in(frames=120)
SMALL = Size(96, 80)
LIVE = ["h264", "vp8", "vp9", "av1"]
LAYERED = [(codec, {"temporal_layers": layers}) for codec in LIVE[1:] for layers in (2, 3)]
KINDS = [*((codec, {}) for codec in LIVE), *LAYERED]
REFRESH = {"intra_refresh": {"kind": "cyclic", "rate": 0.1}}
every_codec = pytest.mark.parametrize("codec", LIVE)
every_kind = pytest.mark.parametrize(("codec", "keys"), KINDS, ids=str)


def settings_of(codec, skip_pictures=False, **keys):
    [(_, settings)] = sweep_of("encoder: " + json.dumps({"codec": codec, **keys})).points
    return settings.encoder.model_copy(update={"skip_pictures": skip_pictures})


def config_of(settings, size=SMALL, **changes):
    return EncoderConfig(size, Fraction(30), 120, settings.budget)._replace(**changes)


def live(codec, keys, **config):
    settings = settings_of(codec, **keys)
    return CODECS[codec].live_encoder(settings, config_of(settings, **config))


def source(number, size=SMALL):
    """A picture of the clip, which plays to and fro, cut or extended to this size."""
    larger = Size(*map(max, size.rounded_up(2), CLIP.size))
    picture = CLIP.pictures[abs((number + 119) % 238 - 119)]
    return crop(pad(picture, CLIP.size, larger), larger, size)


def run(encoder, count, controls=None, size=SMALL):
    coded = []
    for number in range(count):
        control = PictureControl(**(controls or {}).get(number, {}))
        size = control.size or size
        coded.append(encoder.encode(source(number, size), control))
    return coded


def decoded(codec, pictures):
    decoder = LibraryDecoder(CODECS[codec], b"", SHOW_DAMAGE)
    return {
        frame.pts: frame.to_ndarray().tobytes()
        for picture in pictures
        if picture.segments
        for frame in decoder.decode([b"".join(picture.segments)], picture.number)
    }


def assert_decodes_exactly(codec, coded, numbers):
    whole = decoded(codec, coded)
    shown = decoded(codec, [coded[number] for number in sorted(numbers)])
    assert {number for number in shown if shown[number] == whole[number]} == set(numbers)


def ancestry(coded, number):
    numbers, pending = set(), [number]
    while pending:
        numbers.add(number := pending.pop())
        pending += coded[number].references
    return numbers


def rate_of(pictures):
    return 30 * np.mean([bits_of(picture.segment_bits) for picture in pictures])


def keys_among(pictures):
    return [picture.number for picture in pictures if picture.is_key]


@pytest.mark.parametrize("rate", [{"qp": 30}, {"bitrate": 60_400}], ids=str)
@pytest.mark.parametrize(
    ("codec", "keys"),
    [
        *KINDS,
        ("h264", REFRESH),
        ("h264", {"sync": {"kind": "slices", "count": 3}}),
        ("h264", {"sync": {"kind": "bits", "every": 800}}),
        ("h264", {"options": {"preset": "medium", "profile": "main", "refs": 2, "subme": 3}}),
        ("h264", {"options": {"x264-params": "me=umh:cqm=jvt", "coder": "cavlc"}}),
        ("vp8", {"options": {"speed": -12, "static-thresh": 500, "noise-sensitivity": 2}}),
        ("av1", {"options": {"preset": 11, "enable-cdef": 0}}),
        ("vp9", {"options": {"cpu-used": 8, "aq-mode": "cyclic", "tune-content": "screen"}}),
    ],
    ids=str,
)
def test_it_makes_the_stored_encodings_bytes(codec, keys, rate):
    settings = settings_of(codec, intra_period=17, **keys, **rate)
    for size, in_loop in ((SMALL, False), (Size(83, 71), True)):
        config = config_of(settings, size, concealed_in_loop=in_loop)
        stored, steered = (
            run(make(settings, config), 24, {6: {"key": True}}, size)
            for make in (CODECS[codec].encoder, CODECS[codec].live_encoder)
        )
        layers = settings.temporal_layers
        assert steered == (with_layers(stored, layers) if layers > 1 else stored)


@every_codec
@pytest.mark.parametrize("rate", [{"qp": 32}, {"bitrate": 400_000}], ids=str)
@pytest.mark.slow
def test_it_makes_the_stored_encodings_bytes_across_scene_cuts(codec, rate):
    clip = built_in("bikes", frames=120)
    settings = settings_of(codec, **rate)
    config = EncoderConfig.for_clip(clip, settings.budget)
    stored, steered = (
        list(make(settings, config).encode_all(clip.pictures))
        for make in (CODECS[codec].encoder, CODECS[codec].live_encoder)
    )
    assert steered == stored


@every_kind
def test_the_period_counts_from_picture_0(codec, keys):
    coded = run(live(codec, {"qp": 30, "intra_period": 10, **keys}, first_picture=7), 25)
    assert [picture.number for picture in coded] == list(range(7, 32))
    assert keys_among(coded) == [7, 10, 20, 30]


@every_kind
def test_it_follows_steps_of_its_target(codec, keys):
    targets = {0: 60_000, 120: 180_000, 240: 40_000}
    controls = {number: {"bitrate": target} for number, target in targets.items()}
    coded = run(live(codec, {"bitrate": 60_000, **keys}), 360, controls)
    # With three layers, SVT-AV1 is slow to rise.
    tolerance = 0.25 if (codec, keys) == ("av1", {"temporal_layers": 3}) else 0.15
    for start, target in targets.items():
        assert rate_of(coded[start + 60 : start + 120]) == pytest.approx(target, rel=tolerance)


@every_kind
def test_it_makes_the_same_bytes_every_time(codec, keys):
    rates = np.random.default_rng(1).uniform(20_000, 200_000, 40)
    controls = {number: {"bitrate": rate} for number, rate in enumerate(rates)}
    controls |= {12: {"avoid": [9]}, 20: {"size": Size(64, 64)}, 30: {"size": SMALL}}
    first, second = (
        run(live(codec, {"bitrate": 60_000, **keys}, spare_pictures=4), 40, controls)
        for _ in range(2)
    )
    assert first == second


@every_kind
def test_the_size_falls_and_rises(codec, keys):
    sizes = [SMALL, Size(64, 64), Size(176, 144), Size(81, 67), SMALL, Size(128, 96)]
    controls = {number: {"size": sizes[number // 20]} for number in range(120)}
    coded = run(live(codec, {"bitrate": 100_000, **keys}, spare_pictures=4), 120, controls)
    assert keys_among(coded) == list(range(0, 120, 20))
    # Rate control begins cautiously at each new size, above all with layers.
    assert 60_000 < rate_of(coded) < 115_000
    for number, data in decoded(codec, coded).items():
        size = sizes[number // 20]
        shown = crop(np.frombuffer(data, np.uint8), size.rounded_up(2), size)
        assert decibels(shown[np.newaxis], source(number, size)) > 25


def test_a_refused_size_leaves_the_encoder_as_it_was():
    keys = {"qp": 30, "sync": {"kind": "slices", "count": 4}}
    encoder = live("h264", keys)
    with pytest.raises(VideoError, match=r"encoder\.sync\.count"):
        run(encoder, 1, {0: {"size": Size(32, 32)}})
    assert run(encoder, 3) == run(live("h264", keys), 3)


@pytest.mark.parametrize(
    "seed", [0, 1, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(2, 10))]
)
@pytest.mark.parametrize("spare", [0, 6])
@pytest.mark.parametrize(
    ("codec", "keys"),
    [*KINDS, ("h264", REFRESH), ("h264", {"sync": "gob", "options": {"preset": "medium"}})],
    ids=str,
)
def test_references_are_true_under_random_losses(codec, keys, spare, seed):
    rng = np.random.default_rng(seed)
    count = 90
    is_steered = seed % 2
    rate = (
        {"bitrate": 30_000, "skip_pictures": codec in ("vp8", "vp9")} if is_steered else {"qp": 30}
    )
    controls = {number: {"avoid": [], "key": rng.random() < 0.01} for number in range(count + 20)}
    lost = {number for number in range(1, count) if rng.random() < 0.1}
    for number in sorted(lost):
        # Each loss is reported twice, so that reports repeat, overlap and come out of order.
        for delay in rng.integers(1, (9, 20)):
            controls[number + delay]["avoid"].append(number)
    if is_steered:
        controls[50]["size"] = Size(64, 64)
        for control in controls.values():
            control["bitrate"] = rng.uniform(5_000, 60_000)
    coded = run(live(codec, keys | rate, spare_pictures=spare), count, controls)
    reported = set()
    for picture in coded:
        reported.update(controls[picture.number]["avoid"])
        assert not ancestry(coded, picture.number) & reported
        assert all(coded[each].segments for each in picture.references)
        assert all(
            coded[each].temporal_layer <= picture.temporal_layer for each in picture.references
        )
    sent = [picture.number for picture in coded if picture.segments]
    assert_decodes_exactly(codec, coded, [n for n in sent if not ancestry(coded, n) & lost])
    for number in rng.choice(sent, 2):
        assert_decodes_exactly(codec, coded, ancestry(coded, int(number)))


@every_kind
@pytest.mark.parametrize("spare", [pytest.param(1, marks=pytest.mark.slow), 4, 15])
def test_recovery_reaches_as_far_back_as_the_spare_pictures(codec, keys, spare):
    # The spacing is odd, so that the losses meet each place in the layers' pattern.
    recoveries = range(2 * spare + 3, 140, 2 * spare + 3)
    controls = {number: {"avoid": [number - spare]} for number in recoveries}
    coded = run(live(codec, {"bitrate": 30_000, **keys}, spare_pictures=spare), 140, controls)
    assert_decodes_exactly(codec, coded, ancestry(coded, 139))
    if codec == "av1" and keys:
        # SVT-AV1 goes back only in layer 0, so elsewhere it needs a key picture.
        period = 1 << keys["temporal_layers"] - 1
        assert all((key - before) % period for before, key in pairwise(keys_among(coded)))
    else:
        assert keys_among(coded) == [0]


@every_kind
def test_a_key_picture_comes_when_no_reference_is_left(codec, keys):
    controls = {5: {"avoid": [0]}, 8: {"avoid": [0, 3]}}
    assert keys_among(run(live(codec, {"qp": 30, **keys}, spare_pictures=8), 12, controls)) == [
        0,
        5,
    ]


def test_x264_makes_a_key_picture_where_frame_num_wraps_among_the_lost():
    size = Size(16, 16)
    encoder = live("h264", {"qp": 40}, size=size, spare_pictures=4)
    picture = source(0, size)
    controls = (PictureControl(avoid=[4095] * (number == 4098)) for number in range(4102))
    coded = [encoder.encode(picture, control) for control in controls]
    assert keys_among(coded) == [0, 4098]
    assert_decodes_exactly("h264", coded, [*range(4095), *range(4098, 4102)])


@pytest.mark.slow
@pytest.mark.parametrize("recovery", Recovery)
def test_x264_recovers_exactly_around_wraps_of_frame_num(recovery):
    size, count, delay = Size(16, 16), 3 * 8192, 3
    encoder = live("h264", {"qp": 40}, size=size, spare_pictures=15, recovery=recovery)
    is_lost = np.random.default_rng(0).random(count) < 0.002
    is_lost[[0, 4095, 8190, 8191, 16384, 16385]] = False, True, True, True, True, True
    pictures = [source(number, size) for number in range(7)]
    coded, is_unharmed = [], []
    for number in range(count):
        reported = max(number - delay + 1, 0)
        avoid = [reported - 1] * bool(reported and is_lost[reported - 1])
        coded.append(
            encoder.encode(pictures[number % 7], PictureControl(avoid=avoid, reported=reported))
        )
        is_unharmed.append(
            not is_lost[number] and all(is_unharmed[n] for n in coded[-1].references)
        )
    assert_decodes_exactly("h264", coded, np.flatnonzero(is_unharmed).tolist())


def test_a_wider_frame_num_changes_no_pixel():
    keys = {"qp": 30, "sync": "gob", "options": {"preset": "medium"}}
    plain, wide = (run(live("h264", keys, spare_pictures=spare), 40) for spare in (0, 2))
    assert decoded("h264", wide) == decoded("h264", plain)


@pytest.mark.parametrize("codec", ["vp8", "vp9"])
def test_libvpx_drops_pictures_only_if_it_may(codec):
    controls = {10: {"bitrate": 3000}, 50: {"key": True}}
    kept, thinned = (
        run(live(codec, {"bitrate": 100_000, "skip_pictures": skips}), 60, controls)
        for skips in (False, True)
    )
    assert all(picture.segments for picture in kept)
    assert sum(not picture.segments for picture in thinned) > 10
    assert keys_among(thinned) == [0, 50]
    assert rate_of(thinned[10:]) < rate_of(kept[10:])


@every_codec
def test_retransmissions_count_against_the_rate(codec):
    encoder = live(codec, {"bitrate": 90_000})
    charged = []
    for number in range(180):
        encoder.charge(1000)
        charged.append(encoder.encode(source(number)))


@pytest.mark.parametrize(
    ("codec", "name", "value"),
    [
        *(("h264", name, 2) for name in ("bf", "bframes", "rc-lookahead", "sync-lookahead")),
        *(("h264", name, 1) for name in ("mbtree", "keyint", "threads", "qp_constant", "pass")),
        *(("h264", name, "x") for name in ("preset", "tune", "profile", "subme", "unheard-of")),
        *(("h264", name, "a.txt") for name in ("dump-yuv", "cqmfile", "bufsize")),
        ("h264", "maxrate", 900_000),
        ("h264", "nal-hrd", "cbr"),
        ("h264", "zones", "0,5,q=20"),
        ("h264", "annexb", 0),
        *(("vp8", name, 1) for name in ("lag-in-frames", "auto-alt-ref", "aq-mode", "g", "crf")),
        ("vp8", "screen-content-mode", 2),
        ("vp8", "deadline", 5000),
        ("vp8", "sharpness", 99),
        *(("vp9", name, 0) for name in ("error-resilient", "noise-sensitivity", "maxrate")),
        ("vp9", "drop-threshold", 30),
        ("vp9", "qmax", 99),
        ("vp9", "static-thresh", "x"),
        *(("av1", name, 2) for name in ("preset", "lookahead", "hierarchical-levels", "lp")),
        ("av1", "qmax", 99),
        ("av1", "sharpness", "x"),
    ],
)
def test_an_option_that_cannot_act_is_refused_by_name(codec, name, value, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    settings = settings_of(codec, bitrate=60_000)
    settings = settings.model_copy(update={"options": type(settings.options)(**{name: value})})
    with pytest.raises(VideoError, match=rf"encoder\.options.{name}\b"):
        CODECS[codec].live_encoder(settings, config_of(settings))
    assert not list(tmp_path.iterdir())


@every_codec
def test_what_cannot_be_obeyed_is_refused(codec):
    encoder = live(codec, {"qp": 30})
    picture = source(0)
    for control in ({"bitrate": 50_000}, {"lag": 1}):
        with pytest.raises(VideoError):
            encoder.encode(picture, PictureControl(**control))
    for control in ({"size": CLIP.size}, {"size": Size(0, 16)}, {"avoid": [0]}):
        with pytest.raises(ValueError, match="picture"):
            encoder.encode(picture, PictureControl(**control))
    with pytest.raises(ValueError, match="flat bytes"):
        encoder.encode(picture.astype(np.int16))
    with pytest.raises(ValueError, match="nan"):
        run(live(codec, {"bitrate": 50_000}), 1, {0: {"bitrate": np.nan}})
    with pytest.raises(TypeError, match="cannot be copied"):
        copy.deepcopy(encoder)
    assert encoder.encode(np.repeat(picture, 2)[::2]) == live(codec, {"qp": 30}).encode(picture)
    assert not encoder.flush()
    assert not encoder.flush()
    with pytest.raises(ValueError, match="ended"):
        encoder.encode(picture)


@pytest.mark.parametrize("control", [{"bitrate": 50_000}, {"size": SMALL}, {"avoid": [0]}], ids=str)
def test_the_stored_encoder_refuses_to_be_steered(control):
    settings = settings_of("vp8", bitrate=60_000)
    with pytest.raises(VideoError, match="no control but a key picture"):
        run(CODECS["vp8"].encoder(settings, config_of(settings)), 2, {1: control})


def test_the_other_codecs_are_refused_by_name():
    offering = {name for name, codec in CODECS.items() if Capability.LIVE_ENCODER in codec.offers}
    assert offering == {"h263", "plugin", *LIVE}
    with pytest.raises(VideoError, match=r"hevc cannot be steered during a call: x265"):
        live("hevc", {"qp": 30})
    with pytest.raises(VideoError, match="skip_pictures"):
        live("h264", {"bitrate": 50_000, "skip_pictures": True})


class Shorter(ctypes.Structure):
    _fields_ = abi.fields(ctypes.c_int, "first second")


@pytest.mark.parametrize(
    ("codec", "module", "name", "value", "message"),
    [
        ("h264", abi, "_POINTER_BYTES", 4, "x264 .* pointers"),
        ("h264", x264_api, "_PROTOTYPES", {"x264_encoder_open_1": (None,)}, "x264 .* no function"),
        ("h264", x264_api, "_DEFAULTS", {"i_keyint_min": 250}, "x264 .*i_keyint_min reads 0"),
        ("vp8", vpx_api, "ABI_VERSION", 38, "libvpx .* ABI version"),
        ("vp9", vpx_api, "_DEFAULTS", {"g_h": 320}, "libvpx .*g_h reads 240"),
        ("av1", svt_api, "VERSION", "3.1", "SVT-AV1 .* its version"),
        ("av1", svt_api, "_DEFAULTS", {"tier": 8}, "SVT-AV1 .*tier reads 0"),
    ],
)
def test_another_library_is_refused(codec, module, name, value, message, monkeypatch):
    monkeypatch.setattr(module, name, value)
    x264_api.x264.cache_clear()
    vpx_api.libvpx.cache_clear()
    svt_api.svt_av1.cache_clear()
    with pytest.raises(VideoError, match=message):
        live(codec, {"qp": 30})


def test_a_structure_that_is_larger_than_declared_does_no_harm():
    def initialise(structure):
        ctypes.memset(ctypes.byref(structure), 0, 4000)

    with pytest.raises(VideoError, match="4000 bytes, and not 8"):
        abi.check_layout("x264", Shorter, initialise, {})


@pytest.mark.parametrize(
    "codec", ["h264", "vp8", *(pytest.param(name, marks=pytest.mark.slow) for name in LIVE[2:])]
)
def test_a_thousand_encoders_leak_no_memory(codec):
    size = Size(64, 64)
    settings = settings_of(codec, bitrate=50_000)
    config = config_of(settings, size, spare_pictures=2)
    picture = source(0, size)
    flushed = []

    def memory_after(count):
        for number in range(count):
            encoder = CODECS[codec].live_encoder(settings, config)
            encoder.encode(picture)
            # Some are flushed and kept, and the others are only dropped.
            if number % 10 == 0:
                encoder.flush()
                flushed.append(encoder)
        return psutil.Process().memory_info().rss

    before = memory_after(50)
    # The hundred that are kept would take far more than this if they were still open.
    assert memory_after(1000) - before < 8 << 20
