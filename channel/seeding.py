"""Gives each trial its own random generator, which depends only on the seed and the trial."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.random.bit_generator import ISpawnableSeedSequence
from numpy.typing import NDArray

_BLOCK_TRIALS = 1024


def trial_generator(seed: int, trial: int, substream: tuple[int, ...]) -> np.random.Generator:
    """Returns a trial's generator. Each `substream` gives an independent one."""
    block, row = divmod(trial, _BLOCK_TRIALS)
    sequence: Any = _DrawnSeed(_seeds(seed, block, substream)[row])
    return np.random.Generator(np.random.PCG64(sequence))


@lru_cache(maxsize=16)
def _seeds(seed: int, block: int, substream: tuple[int, ...]) -> NDArray[np.uint64]:
    """Draws the four words that seed PCG64, for each trial of a block.

    A `SeedSequence` for every trial would take longer to build than all the rest of a quick trial.
    """
    sequence = np.random.SeedSequence(seed, spawn_key=(block, *substream))
    return np.random.PCG64(sequence).random_raw((_BLOCK_TRIALS, 4))


class _DrawnSeed(ISpawnableSeedSequence):
    """Gives PCG64 its seed as it is."""

    _parent: np.random.SeedSequence | None = None

    def __init__(self, words: NDArray[np.uint64]) -> None:
        self._words = words

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> Any:
        return self._words

    def spawn(self, n_children: int) -> Any:
        """Lets a plug-in call its generator's `spawn`."""
        self._parent = self._parent or np.random.SeedSequence(self._words.tolist())
        return self._parent.spawn(n_children)
