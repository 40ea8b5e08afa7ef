"""Defines unequal error protection by rate-compatible punctured convolutional (RCPC) codes."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from channel.arrays import NO_POSITIONS, Flags, Integers
from channel.fec.base import PARTITIONS, BitCode, Decoded, Partition, Runs
from channel.fec.convolutional import MEMORY, PERIOD, SENT, viterbi

# An interleaver's row is longer than the decoder's memory of an error.
_ROW_BITS = 128


def _nearest_rate(rate: float) -> float:
    """Returns the exact code rate that `rate` stands for: 0.67 is 8/12, but 0.7 is refused."""
    sent = round(PERIOD / rate) if rate > 0.1 else 0
    if not PERIOD < sent < len(SENT) or abs(PERIOD / sent - rate) > 0.0051:
        raise ValueError("the rates are 8/9, 8/10, 8/11 and so on to 8/32")
    return PERIOD / sent


Rate = Annotated[float, AfterValidator(_nearest_rate)]


class Rcpc(BitCode):
    """A rate-compatible punctured convolutional code, with a rate for each partition.

    Côté 1999, 5.2 and Table 5.5. The mother code has rate 1/4 and 16 states, puncturing has period
    8, and Viterbi's decoder works on hard decisions. Each picture's bits are sent partition by
    partition. Framing and start codes count as headers.
    """

    kind: Literal["rcpc"] = "rcpc"
    rate: Rate = Field(0.5, description="from 8/9 to 8/32, for all that has no rate of its own")
    headers: Rate | None = Field(None, description="for headers and macroblock types")
    vectors: Rate | None = Field(None, description="for vectors; or, if semi-fixed, their headers")
    fixed: Rate | None = Field(None, description="for the fixed parts of semi-fixed vectors")
    texture: Rate | None = Field(None, description="for levels")
    spared: tuple[Partition, ...] = Field(
        (), description="partitions that are sent uncoded and always arrive: an idealisation"
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        for name in self.spared:
            if getattr(self, name):
                raise ValueError(f"transport.fec.{name} cannot act, for that partition is spared")
        return self

    @property
    def named_partitions(self) -> list[str]:
        """The partitions that have a rate of their own, or are spared."""
        return [name for name in PARTITIONS if getattr(self, name) or name in self.spared]

    @property
    def word_symbols(self) -> int:
        return _ROW_BITS

    def coded_bits(self, runs: Runs) -> int:
        ends, sent, _ = self._stretches(runs)

        def bits_before(steps: Integers) -> Integers:
            counts = np.bitwise_count(SENT[sent]) * (np.arange(PERIOD) < steps[:, None] % PERIOD)
            bits: Integers = steps // PERIOD * sent + counts.sum(axis=1, dtype=np.int64)
            return bits

        return int(np.sum(bits_before(ends) - bits_before(np.append(0, ends[:-1]))))

    def spared_bits(self, runs: Runs) -> int:
        return int(runs.lengths[self._is_spared(runs.partitions)].sum())

    def _is_spared(self, partitions: Integers) -> Flags:
        return np.array([name in self.spared for name in PARTITIONS])[partitions]

    def decode(self, runs: Runs, errors: Integers) -> Decoded:
        ends, sent, shifts = self._stretches(runs)
        wrong = viterbi(errors, ends, sent)
        return Decoded(
            np.sort(wrong + shifts[np.searchsorted(ends, wrong, "right")]),
            NO_POSITIONS,
            NO_POSITIONS,
        )

    def _stretches(self, runs: Runs) -> tuple[Integers, Integers, Integers]:
        """Returns three arrays that describe the runs in the order in which they are coded.

        They give the trellis step at which each run ends, its coded bits per puncturing period, and
        the shift from its steps back to the packets' bits. The first two have one more entry, for
        the tail that returns the encoder to state zero.
        """
        order = np.lexsort((runs.partitions, runs.pictures))
        order = order[~self._is_spared(runs.partitions[order])]
        rates = np.array([getattr(self, name) or self.rate for name in PARTITIONS])
        sent = np.rint(PERIOD / rates).astype(np.int64)[runs.partitions[order]]
        ends = np.cumsum(runs.lengths[order])
        shifts = np.cumsum(runs.lengths)[order] - ends
        return (
            np.append(ends, ends.max(initial=0) + MEMORY),
            np.append(sent, sent.max(initial=PERIOD)),
            shifts,
        )
