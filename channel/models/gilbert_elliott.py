import math
from functools import lru_cache
from typing import ClassVar, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from channel.arrays import NOWHERE, Integers
from channel.models.base import ErrorModel
from channel.models.runs import BURST_GUARD, independent_events, waits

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


class GilbertElliott(ErrorModel):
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
    def figures(self) -> tuple[float, float]:
        return WCDMA[self.preset] if self.preset else (self.ber or 0.0, self.burst or 1.0)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.ber is not None) + (self.burst is not None) != (0 if self.preset else 2):
            raise ValueError(
                "channel: gilbert-elliott needs either channel.ber and channel.burst, "
                f"or channel.preset. {self.advice}"
            )
        _fit(*self.figures, self.good_ber, self.bad_ber)
        return self

    @property
    def is_certain(self) -> bool:
        return self.ber == 0

    def errors(self, random: np.random.Generator, bits: int) -> Integers:
        chain = _fit(*self.figures, self.good_ber, self.bad_ber)
        states, *by_state = random.spawn(3)
        lengths = _stays(states, chain, bits)
        ends, found = np.cumsum(lengths).reshape(lengths.shape), [NOWHERE]
        # Each state's stays, laid end to end, are a symmetric channel.
        for state, (own, ber) in enumerate(zip(by_state, chain.bers, strict=True)):
            own_ends = np.cumsum(lengths[:, state])
            spent = own_ends[-1] - np.clip(ends[:, state] - bits, 0, lengths[:, state]).sum()
            hits = independent_events(own, ber, int(spent))
            found.append(
                hits + (ends[:, state] - own_ends)[np.searchsorted(own_ends, hits, "right")]
            )
        return np.sort(np.concatenate(found))


class _Chain(NamedTuple):
    """Pairs are for the good state and the bad."""

    bers: tuple[float, float]
    bad_share: float
    # The sum of the two chances to change state: 1 is no memory at all.
    change: float

    @property
    def leaving(self) -> tuple[float, float]:
        return self.change * self.bad_share, self.change * (1 - self.bad_share)

    def mean_burst(self) -> float:
        (to_bad, to_good), bers = self.leaving, np.array(self.bers)
        step = np.array([[1 - to_bad, to_bad], [to_good, 1 - to_good]])
        # Where the chain is, so many good bits after an error.
        state, covered = np.array([1 - self.bad_share, self.bad_share]) * bers, 0.0
        for gap in range(1, BURST_GUARD + 1):
            covered += gap * (state @ step @ bers)
            state = state @ step * (1 - bers)
        return float(1 + covered / max(state.sum(), 1e-300))


@lru_cache(maxsize=256)
def _fit(ber: float, burst: float, good_ber: float, bad_ber: float) -> _Chain:
    if not good_ber <= ber <= bad_ber or good_ber == bad_ber:
        raise ValueError(
            f"channel.ber {ber:g} must lie between channel.good_ber and channel.bad_ber, "
            f"{good_ber:g} and {bad_ber:g}"
        )
    chain = _Chain((good_ber, bad_ber), (ber - good_ber) / (bad_ber - good_ber), 1.0)
    if burst == 1 or ber == 0:
        return chain
    shortest, longest = chain.mean_burst(), chain._replace(change=_LEAST_CHANGE).mean_burst()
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


def _stays(random: np.random.Generator, chain: _Chain, bits: int) -> Integers:
    """A row for each good stay and the bad one that follows, to at least so many bits."""
    starts_bad = random.random() < chain.bad_share
    rows: list[Integers] = []
    covered = 0
    while not rows or covered < bits:
        count = int(1.2 * (bits - covered) * chain.leaving[0] * (1 - chain.bad_share)) + 8
        draws = random.standard_exponential((count, 2)).T
        stays = np.stack([*map(waits, draws, chain.leaving)], axis=1)
        if starts_bad and not rows:
            stays[0, 0] = 0
        rows.append(stays)
        covered += int(stays.sum())
    return np.concatenate(rows)
