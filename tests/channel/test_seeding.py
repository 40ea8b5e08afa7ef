"""A trial's generator is exactly the one that NumPy's own `SeedSequence` gives."""

import numpy as np
import pytest

from channel.seeding import trial_generator


def numpys(seed, trial, branch):
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(trial, *branch)))


@pytest.mark.parametrize("branch", [(), (0,), (1 << 20,), (3, (1 << 32) - 1, 0)])
@pytest.mark.parametrize("seed", [0, 1, (1 << 32) - 1, 1 << 32, (1 << 63) - 1])
def test_the_state_is_numpys(seed, branch):
    trials = [0, 1, 1023, 1024, (1 << 32) - 1, *np.random.default_rng(seed).integers(10**9, size=5)]
    for trial in map(int, trials):
        ours, theirs = trial_generator(seed, trial, branch), numpys(seed, trial, branch)
        assert ours.bit_generator.state == theirs.bit_generator.state


def test_so_are_the_generators_that_a_plug_in_spawns():
    ours, theirs = trial_generator(7, 5, (2,)), numpys(7, 5, (2,))
    for _ in range(2):
        assert [each.random() for each in ours.spawn(2)] == [e.random() for e in theirs.spawn(2)]
    assert ours.bit_generator.seed_seq.spawn_key == (5, 2)
