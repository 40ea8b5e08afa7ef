"""Gives each trial its own random generator, which depends only on the seed and the trial."""

import hashlib
from typing import Any

import numpy as np
from numpy.random.bit_generator import ISpawnableSeedSequence


def trial_generator(seed: int, trial: int, branch: tuple[int, ...]) -> np.random.Generator:
    """Returns a trial's generator. Each `branch` gives an independent one."""
    sequence: Any = _HashedSeed(seed, trial, *branch)
    return np.random.Generator(np.random.PCG64(sequence))


class _HashedSeed(ISpawnableSeedSequence):
    """Seeds a generator from a hash of some numbers.

    NumPy's own `SeedSequence` takes longer to build than all the rest of a quick trial.
    """

    def __init__(self, *numbers: int) -> None:
        self._text = b"%d " * len(numbers) % numbers
        self._parent: np.random.SeedSequence | None = None

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> Any:
        size = n_words * np.dtype(dtype).itemsize
        return np.frombuffer(hashlib.shake_128(self._text).digest(size), dtype)

    def spawn(self, n_children: int) -> Any:
        """Lets a plug-in call its generator's `spawn`."""
        self._parent = self._parent or np.random.SeedSequence(self.generate_state(4))
        return self._parent.spawn(n_children)
