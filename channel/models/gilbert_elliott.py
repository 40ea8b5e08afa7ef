"""Models bursts of bit errors by a Gilbert-Elliott chain, fitted to a BER and a burst length."""

import math
from functools import lru_cache
from typing import ClassVar, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from channel.arrays import NO_POSITIONS, Integers
from channel.models.base import BitErrorModel
from channel.models.runs import BURST_GUARD, geometric_waits, independent_events

Preset = Literal["wcdma-1", "wcdma-2", "wcdma-3", "wcdma-4", "wcdma-5", "wcdma-6"]

# Côté 1999, Table 8.2: each pattern's bit error rate and mean burst.
WCDMA = {
    "wcdma-1": (1.35e-3, 16.0),
    "wcdma-2": (1.26e-3, 17.0),
    "wcdma-3": (9.73e-4, 15.0),
    "wcdma-4": (8.17e-5, 11.0),
    "wcdma-5": (1.21e-4, 13.0),
    "wcdma-6": (9.37e-5, 11.0),
}
_LEAST_CHANGE = 1e-12


class GilbertElliott(BitErrorModel):
    """Flips bits in bursts: a good and a bad state, each with its own error rate.

    The Markov chain starts in its steady state, and is fitted to `ber` and `burst`. A burst runs
    from one error to the last before eight good bits (Côté 1999, 8.4.2). A `burst` of 1 stands for
    independent errors. A `preset` is this model fitted to the two figures of Côté's Table 8.2: it
    is not the ITU's pattern, and lacks its slow fading.
    """

    kind: Literal["gilbert-elliott"] = "gilbert-elliott"
    ber: float | None = Field(None, ge=0, le=1, description="the share of wrong bits")
    burst: float | None = Field(None, ge=1, description="the mean length of a burst, in bits")
    preset: Preset | None = Field(None, description="wcdma-1 to wcdma-6, in place of both")
    good_ber: float = Field(0, ge=0, le=1, description="the error rate in the good state")
    bad_ber: float = Field(0.5, gt=0, le=1, description="the error rate in the bad state")

    # Those who know netem take this name for a model of packet loss.
    advice: ClassVar[str] = (
        "gilbert-elliott flips bits. To lose packets by that model, as netem does, use "
        "channel: gemodel, with p, r, bad_loss and good_loss"
    )

    @property
    def ber_and_burst(self) -> tuple[float, float]:
        """The bit error rate and the mean burst in bits, from the preset or the options."""
        return WCDMA[self.preset] if self.preset else (self.ber or 0.0, self.burst or 1.0)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.ber is not None) + (self.burst is not None) != (0 if self.preset else 2):
            raise ValueError(
                "channel: gilbert-elliott needs either channel.ber and channel.burst, "
                f"or channel.preset. {self.advice}"
            )
        _fit(*self.ber_and_burst, self.good_ber, self.bad_ber)
        return self

    @property
    def is_certain(self) -> bool:
        return self.ber == 0

    def errors(self, random: np.random.Generator, bits: int) -> Integers:
        chain = _fit(*self.ber_and_burst, self.good_ber, self.bad_ber)
        state_generator, *error_generators = random.spawn(3)
        lengths = _sojourn_times(state_generator, chain, bits)
        ends = np.cumsum(lengths).reshape(lengths.shape)
        found = [NO_POSITIONS]
        # Each state's stays, laid end to end, are a binary symmetric channel.
        for state, (generator, ber) in enumerate(zip(error_generators, chain.bers, strict=True)):
            state_ends = np.cumsum(lengths[:, state])
            bits_in_state = (
                state_ends[-1] - np.clip(ends[:, state] - bits, 0, lengths[:, state]).sum()
            )
            hits = independent_events(generator, ber, int(bits_in_state))
            found.append(
                hits + (ends[:, state] - state_ends)[np.searchsorted(state_ends, hits, "right")]
            )
        return np.sort(np.concatenate(found))


class _Chain(NamedTuple):
    """This is a two-state Markov chain. Each pair has the good state first, and then the bad."""

    bers: tuple[float, float]
    bad_share: float
    # This is the sum of the two transition probabilities. At 1 the chain has no memory.
    change: float

    @property
    def exit_chances(self) -> tuple[float, float]:
        """The probability of leaving each state, at each bit."""
        return self.change * self.bad_share, self.change * (1 - self.bad_share)

    def mean_burst(self) -> float:
        """Returns the expected length of an error burst, in bits."""
        (to_bad, to_good) = self.exit_chances
        bers = np.array(self.bers)
        transitions = np.array([[1 - to_bad, to_bad], [to_good, 1 - to_good]])
        # `state` weighs the two states after an error and each further good bit.
        state = np.array([1 - self.bad_share, self.bad_share]) * bers
        covered = 0.0
        for gap in range(1, BURST_GUARD + 1):
            covered += gap * (state @ transitions @ bers)
            state = state @ transitions * (1 - bers)
        return float(1 + covered / max(state.sum(), 1e-300))


@lru_cache(maxsize=256)
def _fit(ber: float, burst: float, good_ber: float, bad_ber: float) -> _Chain:
    """Returns the chain that has this BER and mean burst, found by bisection on `change`.

    Raises a ValueError if there is none.
    """
    if not good_ber <= ber <= bad_ber or good_ber == bad_ber:
        raise ValueError(
            f"channel.ber {ber:g} must lie between channel.good_ber and channel.bad_ber, "
            f"{good_ber:g} and {bad_ber:g}"
        )
    chain = _Chain((good_ber, bad_ber), (ber - good_ber) / (bad_ber - good_ber), 1.0)
    if burst == 1 or ber == 0:
        return chain
    shortest = chain.mean_burst()
    longest = chain._replace(change=_LEAST_CHANGE).mean_burst()
    if not shortest <= burst <= longest:
        hint = ". A higher channel.bad_ber allows longer ones" * (burst > longest)
        raise ValueError(
            f"channel.burst {burst:g} is impossible with channel.ber {ber:g}: it must be 1, for "
            f"independent errors, or from {shortest:.4g} to {longest:.4g}{hint}"
        )
    low, high = _LEAST_CHANGE, 1.0
    for _ in range(60):
        chain = chain._replace(change=math.sqrt(low * high))
        low, high = (chain.change, high) if chain.mean_burst() > burst else (low, chain.change)
    return chain


def _sojourn_times(random: np.random.Generator, chain: _Chain, bits: int) -> Integers:
    """Draws how many bits the chain stays in each state, until at least `bits` are covered.

    The result is (cycles, 2): a stay in the good state, and the stay in the bad one that follows.
    """
    starts_bad = random.random() < chain.bad_share
    rows: list[Integers] = []
    covered = 0
    while not rows or covered < bits:
        count = int(1.2 * (bits - covered) * chain.exit_chances[0] * (1 - chain.bad_share)) + 8
        draws = random.standard_exponential((count, 2)).T
        sojourns = np.stack([*map(geometric_waits, draws, chain.exit_chances)], axis=1)
        if starts_bad and not rows:
            sojourns[0, 0] = 0
        rows.append(sojourns)
        covered += int(sojourns.sum())
    return np.concatenate(rows)
