"""Fades and steps of loss, against closed forms and the channels that count packets."""

import numpy as np
import pytest

from channel.models.bernoulli import Bernoulli
from channel.models.gilbert import Gilbert
from channel.models.timed import LossInTime
from channel.network.transmissions import LOST
from tests.support.network import MS, Picture, call_of, chain, schedule


def lost_each_ms(channel, count, trial=0, per_picture=1):
    pictures = [Picture([(80,)] * per_picture)] * count
    call = call_of(pictures, schedule(count, 1), trial=trial, channel=channel)
    return (call.transmissions["fate"] == LOST).reshape(count, per_picture)


def run_lengths(flags):
    return np.diff(np.flatnonzero(np.diff(flags, prepend=False, append=False)))[::2]


def test_fades_have_their_share_and_exponential_lengths():
    lost = lost_each_ms(LossInTime(((0, 0.2),), fade_ns=30 * MS), 300_000)[:, 0]
    lengths = run_lengths(lost)
    assert lost.mean() == pytest.approx(0.2, abs=0.015)
    assert (lengths.mean(), lengths.std()) == pytest.approx((30, 30), rel=0.08)


def test_a_call_begins_in_the_steady_state_and_so_does_each_step():
    channel = LossInTime(((0, 0.3), (2 * MS, 0.7)), fade_ns=1000 * MS)
    lost = np.array([lost_each_ms(channel, 4, trial)[:, 0] for trial in range(1500)])
    assert lost.mean(axis=0) == pytest.approx([0.3, 0.3, 0.7, 0.7], abs=0.04)


def test_every_scheme_meets_the_same_fades_whatever_it_sends_and_for_however_long():
    channel = LossInTime(((0, 0.05), (300 * MS, 0.3)), fade_ns=20 * MS)
    for trial in range(20):
        sparse = lost_each_ms(channel, 2000, trial)
        dense = lost_each_ms(channel, 30_000, trial, per_picture=3)
        assert sparse.any() and (dense[:2000] == sparse).all()


@pytest.mark.parametrize("burst", [{}, {"burst_packets": 4.0}, {"fade_ns": 4 * MS}])
def test_the_loss_changes_at_each_step(burst):
    losses = [0, 0.3, 1, 0.05, 0]
    steps = tuple((20_000 * MS * number, loss) for number, loss in enumerate(losses))
    channel = LossInTime(steps, **burst)
    shares = lost_each_ms(channel, 100_000).reshape(5, -1).mean(axis=1)
    assert shares == pytest.approx(losses, rel=0.15)
    assert channel.mean_loss(30_000 * MS) == pytest.approx(0.1)


@pytest.mark.parametrize("plain", [Bernoulli(loss=0.2), Gilbert(loss=0.2, burst=3)])
def test_a_single_step_loses_the_packets_that_the_plain_channel_does(plain):
    stepped = LossInTime(((0, 0.2),), dict(plain).get("burst"))
    fates = (call_of(chain([60] * 999), channel=each).transmissions for each in (plain, stepped))
    assert np.array_equal(*(each["fate"] for each in fates))
