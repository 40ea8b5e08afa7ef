"""Gives each trial its own random generator, quickly.

Trial k draws from NumPy's `PCG64(SeedSequence(seed, spawn_key=(k, *branch)))`. To build a
`SeedSequence` takes longer than all the rest of a quick trial. So its hash (O'Neill's `seed_seq`)
is computed here for a block of trials at once, with the same result.
"""

from collections.abc import Iterator
from functools import cached_property, lru_cache
from itertools import islice
from typing import Any

import numpy as np
from numpy.random.bit_generator import ISpawnableSeedSequence
from numpy.typing import NDArray

_Words = NDArray[np.uint32]

_BLOCK_TRIALS = 1024
_WORD_RANGE = 1 << 32
# The hash has a pool of four words, and PCG64 takes eight words from it.
_POOL_WORDS = 4
_STATE_WORDS = 8
# Each hashed word uses the next term of a geometric sequence. These are the first term and the
# ratio: of the sequence for words that enter the pool, and of that for words that leave it.
_ENTERING = 0x43B0D7E5, 0x931E8875
_LEAVING = 0x8B51F9DD, 0x58F38DED
# To mix the seed into the pool takes this many terms.
_TERMS_OF_SEED = _POOL_WORDS * _POOL_WORDS
_POOL_FACTOR = np.uint32(0xCA01F9DD)
_WORD_FACTOR = np.uint32(0x4973F715)


def trial_generator(seed: int, trial: int, branch: tuple[int, ...]) -> np.random.Generator:
    """Returns a trial's generator. The seed is below 2¹²⁸, and the other numbers below 2³²."""
    block, row = divmod(trial, _BLOCK_TRIALS)
    sequence: Any = _HashedSequence(seed, (trial, *branch), _states(seed, block, branch)[row])
    return np.random.Generator(np.random.PCG64(sequence))


class _HashedSequence(ISpawnableSeedSequence):
    """Stands for a `SeedSequence` whose state for PCG64 is known. The real one does all else."""

    def __init__(self, seed: int, key: tuple[int, ...], state: NDArray[np.uint64]) -> None:
        self._seed = seed
        self._key = key
        self._state = state

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> Any:
        if n_words == len(self._state) and dtype is np.uint64:
            return self._state.copy()
        return self._real.generate_state(n_words, dtype)

    def spawn(self, n_children: int) -> Any:
        return self._real.spawn(n_children)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._real, name)

    @cached_property
    def _real(self) -> np.random.SeedSequence:
        return np.random.SeedSequence(self._seed, spawn_key=self._key)


@lru_cache(maxsize=16)
def _states(seed: int, block: int, branch: tuple[int, ...]) -> NDArray[np.uint64]:
    """Returns PCG64's four seed words for each trial of a block, as (trials, 4)."""
    trials = np.arange(block * _BLOCK_TRIALS, (block + 1) * _BLOCK_TRIALS, dtype=np.uint32)
    pool = list(np.random.SeedSequence(seed).pool[:, np.newaxis])
    terms: Iterator[tuple[int, int]] = islice(_term_pairs(*_ENTERING), _TERMS_OF_SEED, None)
    for words in (trials, *np.array(branch, np.uint32)[:, np.newaxis]):
        pool = [
            _folded(each * _POOL_FACTOR - _hashed(words, *next(terms)) * _WORD_FACTOR)
            for each in pool
        ]
    terms = _term_pairs(*_LEAVING)
    state = [_hashed(pool[index % _POOL_WORDS], *next(terms)) for index in range(_STATE_WORDS)]
    return np.stack(state, axis=1).view(np.uint64)


def _term_pairs(term: int, ratio: int) -> Iterator[tuple[int, int]]:
    """Yields each term of a geometric sequence modulo 2³², with the term after it."""
    while True:
        yield term, (term := term * ratio % _WORD_RANGE)


def _hashed(words: _Words, term: int, next_term: int) -> _Words:
    return _folded((words ^ np.uint32(term)) * np.uint32(next_term))


def _folded(words: _Words) -> _Words:
    return words ^ (words >> np.uint32(16))
