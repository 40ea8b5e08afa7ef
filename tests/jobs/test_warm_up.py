"""Branches from warmed encoders, against one encoder that runs for the whole call."""

from functools import cache
from itertools import pairwise

import numpy as np
import pytest

from codec.model.coded_picture import bitstream_of
from codec.model.encoder import PictureControl
from codec.streams import decode_whole
from jobs.trials.sources.warm_up import WarmUp, warm_up_for, warmed_encoder
from tests.support.sweeps import plan_of
from tests.support.video import decibels

CALL = """
source: {path: carphone, frames: 60, resize: 64x64, rate: 30, duration: 8s}
channel: {kind: bernoulli, loss: 0.1}
"""
SHORT = "source.duration=1s"


@cache
def set_up(*changes):
    plan = plan_of(CALL, *changes)
    [point] = plan.points
    return point.recipe, plan.planner.clip(point.source)


def random_requests(random, pictures):
    """A round trip and an exponential wait apart, which is 20 pictures on average."""
    round_trip = random.integers(2, 11)
    times = np.cumsum(round_trip + random.exponential(20 - round_trip, pictures).round())
    return times[times < pictures].astype(int).tolist()


def live(recipe, clip, requested):
    encoder = recipe.encoder_from(0, clip, recipe.budget)
    return [
        encoder.encode(picture, PictureControl(key=number in requested))
        for number, picture in enumerate(clip.pictures)
    ]


def branched(recipe, clip, requested):
    coded = []
    for index, (start, stop) in enumerate(pairwise([0, *requested, len(clip.pictures)])):
        warm_up = warm_up_for(start, requested[: max(index - 1, 0)], recipe)
        encoder = warmed_encoder(warm_up, recipe, clip, recipe.budget)
        for number in range(start, stop):
            coded.append(encoder.encode(clip.pictures[number], PictureControl(key=number == start)))
    return coded


def psnr_and_bytes(recipe, clip, coded):
    stream = bitstream_of(recipe.encoder.codec, clip.size, clip.frame_rate, coded)
    luma = np.array([each.pixels[: clip.size.area] for each in decode_whole(stream)])
    source = np.array([each[: clip.size.area] for each in clip.pictures])
    return decibels(luma, source).mean(), len(bytes(stream))


@pytest.mark.parametrize("codec", ["h263", "h264", "hevc", "vp8", "vp9", "av1"])
def test_the_key_pictures_are_the_requested_ones_and_those_of_the_period(codec):
    inputs = set_up(SHORT, f"encoder={{codec: {codec}, qp: 20, intra_period: 8}}")
    keys = [each.number for each in branched(*inputs, [5, 19]) if each.is_key]
    assert keys == [0, 5, 8, 16, 19, 24]


@pytest.mark.parametrize("codec", ["h263", "h264", "vp8", "vp9"])
def test_an_early_first_request_is_answered_exactly_as_by_a_running_encoder(codec):
    inputs = set_up(SHORT, f"encoder={{codec: {codec}, bitrate: 30k}}")
    expected, found = ([each.segments for each in send(*inputs, [12])] for send in (live, branched))
    assert found == expected


def test_h263_plans_its_first_picture_alike_whatever_its_number():
    recipe, clip = set_up("encoder.bitrate=30k")
    encoders = (recipe.encoder_from(first, clip, recipe.budget) for first in (0, 50))
    at_0, at_50 = (each.encode(clip.pictures[0]).segment_bits for each in encoders)
    assert at_50 == at_0


def test_a_loss_aware_encoder_expects_a_lost_key_picture_to_be_concealed():
    inputs = set_up(SHORT, "encoder={qp: 10, mode_decision: rope}")
    expected, found = (psnr_and_bytes(*inputs, send(*inputs, [9, 20])) for send in (live, branched))
    assert found == pytest.approx(expected, rel=0.03)


def test_at_a_fixed_qp_all_calls_share_one_branch_without_a_warm_up():
    recipe, _ = set_up(SHORT, "encoder.qp=10")
    assert warm_up_for(20, [], recipe) == warm_up_for(20, [5, 19], recipe) == WarmUp(20, 20)


def test_many_calls_share_few_warm_ups():
    recipe, _ = set_up("encoder.bitrate=30k")
    random = np.random.default_rng(2)
    warm_ups = {
        warm_up_for(start, requested[:index], recipe)
        for requested in (random_requests(random, 240) for _ in range(1000))
        for index, start in enumerate(requested)
    }
    assert len(warm_ups) < 7 * 240
    assert max(each.pictures for each in warm_ups) == 180
