"""Trials' generators are repeatable, and independent of each other."""

import numpy as np
from scipy import stats

from channel.seeding import trial_generator


def test_neighbouring_seeds_trials_and_branches_draw_independently():
    keys = [(s, t, b) for s in (1, 11) for t in range(1000) for b in ((), (0,), (1,), (1, 1))]
    draws = np.array([trial_generator(*key).random(2) for key in keys])
    assert len(np.unique(draws)) == draws.size
    assert stats.kstest(draws[:, 0], "uniform").pvalue > 0.001
    for step in (1, 4, 4000):
        assert abs(np.corrcoef(draws[step:, 0], draws[:-step, 0])[0, 1]) < 0.05
    assert (trial_generator(*keys[77]).random(2) == draws[77]).all()


def test_a_plug_in_can_spawn_generators():
    def spawned(trial):
        random = trial_generator(7, trial, ())
        return [each.random() for each in (*random.spawn(2), *random.spawn(2))]

    assert spawned(5) == spawned(5) and len({*spawned(5), *spawned(6)}) == 8
