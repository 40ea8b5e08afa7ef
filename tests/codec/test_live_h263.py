"""The H.263 encoder follows a sender's control: its rate, size, key pictures and references."""

import io
from copy import deepcopy
from fractions import Fraction

import av
import numpy as np
import pytest

from codec.base.errors import VideoError
from codec.h263.decision.rope import Rope
from codec.h263.encoder.effort import Fastest
from codec.interface.codec import EncoderConfig
from codec.model.bitstream import bits_of
from codec.model.budget import Budget
from codec.model.coded_picture import bitstream_of
from codec.model.encoder import PictureControl
from codec.model.macroblock import INTRA
from codec.settings import EncoderSettings
from codec.streams import decode_whole, encode_clip
from codec.video.size import Size
from tests.support.video import QCIF, built_in, decibels, decode

SMALL = Size(64, 48)


def live_encoder(clip, config=(), **options):
    settings = EncoderSettings(effort=Fastest(), **options)
    usual = EncoderConfig.for_clip(clip, settings.budget)
    return settings.implementation.live_encoder(settings, usual._replace(**dict(config)))


def steered(encoder, pictures, controls):
    """Encodes the pictures. `controls` has the fields of a control for some, by their place."""
    return [
        encoder.encode(picture, PictureControl(**controls.get(place, {})))
        for place, picture in enumerate(pictures)
    ]


def bitrate_of(coded, frame_rate):
    return np.mean([bits_of(picture.segment_bits) for picture in coded]) * float(frame_rate)


def small_clip():
    return built_in(resize=str(SMALL))


def test_the_rate_follows_steps_of_the_target():
    clip = built_in()
    pictures = [*clip.pictures, *clip.pictures[::-1], *clip.pictures]
    targets = {0: 100_000, 120: 300_000, 240: 60_000}
    encoder = live_encoder(clip, {"picture_count": 10**6}, bitrate=150_000)
    coded = steered(encoder, pictures, {at: {"bitrate": rate} for at, rate in targets.items()})
    for at, rate in targets.items():
        assert bitrate_of(coded[at : at + 120], clip.frame_rate) == pytest.approx(rate, rel=0.05)
    for at in (120, 240):
        first_third_of_a_second = bitrate_of(coded[at : at + 10], clip.frame_rate)
        assert first_third_of_a_second == pytest.approx(targets[at], rel=0.15)


def test_a_target_with_every_picture_is_met_with_its_overhead():
    clip = built_in()
    budget = Budget(200_000, cost=lambda sizes: bits_of(sizes) + 320 * len(sizes))
    targets = np.linspace(200_000, 400_000, 120)
    controls = {place: {"bitrate": rate} for place, rate in enumerate(targets)}
    coded = steered(live_encoder(clip, {"budget": budget}), clip.pictures, controls)
    spent = np.mean([budget.cost(each.segment_bits) for each in coded]) * float(clip.frame_rate)
    assert spent == pytest.approx(targets.mean(), rel=0.02)


def test_repeating_the_target_and_the_size_changes_nothing():
    clip = small_clip()
    config = {"budget": Budget(40_000, cost=lambda sizes: 1.5 * bits_of(sizes))}
    same = {place: {"bitrate": 40000.0, "size": SMALL} for place in range(120)}
    plain, repeated = (steered(live_encoder(clip, config), clip.pictures, c) for c in ({}, same))
    assert [each.segments for each in plain] == [each.segments for each in repeated]


@pytest.mark.parametrize("bitrate", [64_000, 256_000])
def test_at_a_fixed_rate_it_is_as_good_as_the_stored_encoding(bitrate):
    clip = built_in()
    stored = encode_clip(clip, EncoderSettings(effort=Fastest(), bitrate=bitrate))
    coded = steered(live_encoder(clip, bitrate=bitrate), clip.pictures, {})
    live = bitstream_of("h263", clip.size, clip.frame_rate, coded)
    live_psnr, stored_psnr = (
        decibels(np.array([each.pixels for each in decode_whole(stream)]), clip.pictures).mean()
        for stream in (live, stored)
    )
    assert live.bitrate == pytest.approx(bitrate, rel=0.02)
    assert live_psnr == pytest.approx(stored_psnr, abs=0.3)


def test_the_same_control_makes_the_same_bytes_and_so_does_a_copy():
    clip = small_clip()
    pictures = [*clip.pictures[:20], *built_in().pictures[20:30]]
    controls = {4: {"bitrate": 9e4}, 9: {"avoid": [7]}, 12: {"key": True}, 20: {"size": QCIF}}
    first, second = (live_encoder(clip, {"spare_pictures": 3}, bitrate=50_000) for _ in range(2))
    whole = steered(first, pictures, controls)
    start = steered(second, pictures[:8], controls)
    later = {place - 8: control for place, control in controls.items()}
    for encoder in (deepcopy(second), second):
        again = start + steered(encoder, pictures[8:], later)
        assert [each.segments for each in again] == [each.segments for each in whole]


@pytest.mark.parametrize(
    ("options", "control", "error", "message"),
    [
        ({"qp": 10}, {"bitrate": 1e5}, ValueError, "fixed qp"),
        ({"bitrate": 50_000}, {"bitrate": 0}, ValueError, "above zero"),
        ({"bitrate": 50_000}, {"bitrate": float("nan")}, ValueError, "above zero"),
        ({"qp": 10}, {"size": QCIF}, ValueError, "176x144"),
        ({"qp": 10}, {"size": Size(3072, 1)}, ValueError, "3072x1"),
        ({"qp": 10}, {"size": Size(2, 1536)}, VideoError, "the largest"),
    ],
)
def test_a_control_that_cannot_be_followed_is_refused(options, control, error, message):
    clip = small_clip()
    encoder = live_encoder(clip, **options)
    encoder.encode(clip.pictures[0])
    with pytest.raises(error, match=message):
        encoder.encode(clip.pictures[1], PictureControl(**control))
    assert encoder.encode(clip.pictures[1]).references == (0,)


@pytest.mark.parametrize("options", [{"qp": 8}, {"bitrate": 100_000}])
def test_ffmpeg_follows_changes_of_size(options):
    clips = [built_in(resize=size) for size in ("176x144", "100x76", "128x96", "176x144")]
    encoder = live_encoder(clips[0], **options)
    coded, shown = [], []
    for number in range(120):
        clip = clips[number // 30]
        coded.append(encoder.encode(clip.pictures[number], PictureControl(size=clip.size)))
        shown.append(encoder.reconstruction)
        assert decibels(shown[-1][None], clip.pictures[number]) > 26
    assert [each.number for each in coded] == list(range(120))
    assert [each.number for each in coded if each.is_key] == [0, 30, 60, 90]
    data = b"".join(segment for each in coded for segment in each.segments)
    with av.open(io.BytesIO(data), format="h263") as container:
        for frame, ours in zip(container.decode(video=0), shown, strict=True):
            assert decibels(frame.to_ndarray().reshape(1, -1), ours) > 50
    if "bitrate" in options:
        assert bitrate_of(coded, clips[0].frame_rate) == pytest.approx(100_000, rel=0.02)


def test_numbering_begins_at_the_first_picture_and_the_period_at_zero():
    clip = small_clip()
    encoder = live_encoder(clip, {"first_picture": 7}, intra_period=5)
    coded = steered(encoder, clip.pictures[:6], {5: {"key": True}})
    assert [(each.number, each.timestamp) for each in coded] == [(n, n) for n in range(7, 13)]
    assert [each.references for each in coded] == [(), (7,), (8,), (), (10,), ()]
    assert [each.number for each in coded if each.is_key] == [7, 10, 12]


@pytest.mark.parametrize(
    ("spare_pictures", "controls", "references"),
    [
        (0, {5: {"avoid": [4]}}, [(3,), (), (5,)]),
        (2, {5: {"avoid": [3]}}, [(3,), (2,), (5,)]),
        (2, {5: {"avoid": [2]}}, [(3,), (), (5,)]),
        (99, {5: {"avoid": [0]}}, [(3,), (), (5,)]),
        # The second request names a picture that has been passed over already.
        (2, {5: {"avoid": [3]}, 6: {"avoid": [3, 4]}}, [(3,), (2,), (5,)]),
        (4, {5: {"avoid": [3]}, 6: {"avoid": [5]}}, [(3,), (2,), (2,)]),
        (0, {4: {"key": True}, 5: {"avoid": [3]}}, [(), (4,), (5,)]),
        (2, {4: {"lag": 1}, 5: {"lag": 9}, 6: {"avoid": [3]}}, [(2,), (2,), (5,)]),
        (2, {5: {"avoid": [3]}, 6: {"lag": 1}}, [(3,), (2,), (5,)]),
    ],
)
def test_it_reaches_back_no_further_than_it_must(spare_pictures, controls, references):
    clip = small_clip()
    encoder = live_encoder(clip, {"spare_pictures": spare_pictures})
    coded = steered(encoder, clip.pictures[:7], controls)[4:]
    assert [each.references for each in coded] == references
    assert [each.is_key for each in coded] == [not each for each in references]


def with_ancestors(coded):
    """For each picture, the numbers of all those that its references say it depends on."""
    ancestors = {}
    for picture in coded:
        inherited = (ancestors[number] for number in picture.references)
        ancestors[picture.number] = set(picture.references).union(*inherited)
    return ancestors


def check_references(coded):
    """Every picture that a macroblock predicts from is among its picture's ancestors."""
    ancestors, stored = with_ancestors(coded), []
    for picture in (each for each in coded if each.segments):
        macroblocks = picture.parsed.macroblocks
        ages = np.unique(macroblocks["reference"][macroblocks["mode"] != INTRA])
        assert {stored[-1 - age] for age in ages.tolist()} <= ancestors[picture.number]
        assert len(picture.references) <= 16
        stored.append(picture.number)


def test_a_long_lag_with_many_references_names_at_most_sixteen():
    clip = small_clip()
    encoder = live_encoder(clip, {"spare_pictures": 30}, references=30, qp=4)
    coded = steered(encoder, clip.pictures[:70], {place: {"lag": 24} for place in range(70)})
    check_references(coded)
    assert coded[-1].references == tuple(range(44, 28, -1))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("spare_pictures", [0, 3, 12])
@pytest.mark.parametrize(
    "options",
    [
        {"qp": 6},
        {"qp": 6, "references": 4, "annexes": ("F", "J")},
        {"qp": 6, "references": 5, "sorted_references": 2, "intra_period": 25},
        {"qp": 6, "references": 2, "mode_decision": Rope(loss=0.01)},
        {"bitrate": 12_000, "skip_pictures": True},
        {"bitrate": 12_000, "skip_pictures": True, "references": 3},
    ],
)
def test_recovery_is_exact_once_the_lost_pictures_are_avoided(options, spare_pictures, seed):
    """Requests come late, out of order and repeated, and name skipped pictures too."""
    clip, random = small_clip(), np.random.default_rng(seed)
    config = {"spare_pictures": spare_pictures, "frame_rate": Fraction(30)}
    encoder = live_encoder(clip, config, **options)
    is_lost = random.random(120) < 0.12
    told_at = np.arange(120) + random.integers(1, 7, 120)
    coded, shown, received = [], [], []
    for number, picture in enumerate(clip.pictures):
        is_told = (told_at == number) | ((told_at < number) & (random.random(120) < 0.05))
        lag = int(random.integers(4)) if random.random() < 0.2 else 0
        control = PictureControl(avoid=np.flatnonzero(is_lost & is_told).tolist(), lag=lag)
        coded.append(encoder.encode(picture, control))
        shown.append(encoder.reconstruction)
        arrived = [
            each for each in coded[-1].segments if not is_lost[number] or random.random() < 0.3
        ]
        received.append(b"".join(arrived) if coded[-1].segments else None)
    check_references(coded)
    ancestors = with_ancestors(coded)
    is_exact = (decode(received, encoder.format) == shown).all(axis=1)
    recovered = 0
    for number in (each.number for each in coded if each.segments):
        lost_ancestors = [each for each in ancestors[number] if is_lost[each]]
        assert all(told_at[lost_ancestors] > number)
        if not (lost_ancestors or is_lost[number]):
            assert is_exact[number]
            recovered += not is_exact[:number].all()
    assert recovered > 5
    assert any(not each.segments for each in coded) == ("skip_pictures" in options)
