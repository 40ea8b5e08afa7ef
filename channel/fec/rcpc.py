"""Defines unequal error protection by rate-compatible punctured convolutional (RCPC) codes."""

from typing import Annotated, Literal, NamedTuple, Self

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
    if not PERIOD <= sent < len(SENT) or abs(PERIOD / sent - rate) > 0.0051:
        raise ValueError("the rates are 8/9, 8/10, 8/11 and so on to 8/32, and 1 for no code")
    return PERIOD / sent


Rate = Annotated[float, AfterValidator(_nearest_rate)]


class _Stretches(NamedTuple):
    """Runs of bits that have one code rate each. Every array has an entry for each."""

    # Where it begins among the packets' bits, and how many of them it holds.
    starts: Integers
    lengths: Integers
    # The bits that are sent for each puncturing period, and for the whole stretch.
    sent: Integers
    wire_bits: Integers


class Rcpc(BitCode):
    """A rate-compatible punctured convolutional code, with a rate for each partition.

    Côté 1999, 5.2 and Table 5.5. The mother code has rate 1/4 and 16 states, puncturing has period
    8, and Viterbi's decoder works on hard decisions. Each picture's bits are sent partition by
    partition. Framing and start codes count as headers. A partition at rate 1 is sent uncoded, and
    its errors stay as they fall, as for the texture of 8.4.1.
    """

    kind: Literal["rcpc"] = "rcpc"
    rate: Rate = Field(0.5, description="8/9 to 8/32, or 1, for all that has no rate of its own")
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
        return int(self._stretches(runs).wire_bits.sum())

    def spared_bits(self, runs: Runs) -> int:
        return int(runs.lengths[self._is_spared(runs.partitions)].sum())

    def _is_spared(self, partitions: Integers) -> Flags:
        return np.array([name in self.spared for name in PARTITIONS])[partitions]

    def decode(self, runs: Runs, errors: Integers) -> Decoded:
        starts, lengths, sent, wire_bits = self._stretches(runs)
        is_coded = sent > PERIOD
        hit, offsets = _locate(errors, wire_bits)
        in_code = is_coded[hit]
        uncoded_errors = starts[hit[~in_code]] + offsets[~in_code]
        # The trellis runs through the coded stretches as if the others were not there.
        coded_wire_bits = wire_bits * is_coded
        coded_errors = (np.cumsum(coded_wire_bits) - coded_wire_bits)[hit] + offsets
        steps = lengths * is_coded
        wrong_steps = viterbi(coded_errors[in_code], np.cumsum(steps), sent)
        hit, offsets = _locate(wrong_steps, steps)
        wrong_bits = np.concatenate([uncoded_errors, starts[hit] + offsets])
        return Decoded(np.sort(wrong_bits), NO_POSITIONS, NO_POSITIONS)

    def _stretches(self, runs: Runs) -> _Stretches:
        """Returns the runs that are not spared, in the order sent, and then the code's tail."""
        order = np.lexsort((runs.partitions, runs.pictures))
        order = order[~self._is_spared(runs.partitions[order])]
        rates = np.array([getattr(self, name) or self.rate for name in PARTITIONS])
        sent = np.rint(PERIOD / rates).astype(np.int64)[runs.partitions[order]]
        tail_sent = sent.max(initial=PERIOD)
        starts = np.append((np.cumsum(runs.lengths) - runs.lengths)[order], 0)
        sent = np.append(sent, tail_sent)
        has_tail = tail_sent > PERIOD or not len(order)
        lengths = np.append(runs.lengths[order], MEMORY * has_tail)
        is_coded = sent > PERIOD
        ends = np.cumsum(lengths * is_coded)
        coded_bits = _bits_before(ends, sent) - _bits_before(ends - lengths * is_coded, sent)
        return _Stretches(starts, lengths, sent, np.where(is_coded, coded_bits, lengths))


def _bits_before(steps: Integers, sent: Integers) -> Integers:
    """Returns the coded bits of so many trellis `steps` from the first, at `sent` bits a period."""
    counts = np.bitwise_count(SENT[sent]) * (np.arange(PERIOD) < steps[:, None] % PERIOD)
    bits: Integers = steps // PERIOD * sent + counts.sum(axis=1, dtype=np.int64)
    return bits


def _locate(positions: Integers, lengths: Integers) -> tuple[Integers, Integers]:
    """Returns the stretch and the offset of each position, among stretches laid end to end."""
    ends = np.cumsum(lengths)
    stretches = np.searchsorted(ends, positions, "right")
    return stretches, positions - (ends - lengths)[stretches]
