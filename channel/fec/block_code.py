"""The decoder that Reed-Solomon and BCH codes share: Berlekamp-Massey, Chien and Forney.

A code word is data and then parity, highest power first, and has the roots α, α², and so on. The
last word is shortened to the data that is left.
"""

from abc import abstractmethod
from functools import cache
from typing import NamedTuple

import numpy as np

from channel.arrays import Integers
from channel.fec.base import BitCode, Mended, Runs
from channel.jit import kernel


class Shape(NamedTuple):
    # In symbols.
    n: int
    k: int
    roots: int
    # Of the field, as the bits of its primitive polynomial.
    polynomial: int


class BlockCode(BitCode):
    @property
    @abstractmethod
    def shape(self) -> Shape: ...

    @property
    def word_symbols(self) -> int:
        return self.shape.n

    def coded_bits(self, runs: Runs) -> int:
        (n, k, _, _), bits = self.shape, int(runs.lengths.sum())
        return bits + -(-bits // (k * self.symbol_bits)) * (n - k) * self.symbol_bits

    def decode(self, runs: Runs, errors: Integers) -> Mended:
        shape, bits = self.shape, self.symbol_bits
        symbols, field = self.coded_bits(runs) // bits, _field(shape.polynomial)
        left, failed = _decode(errors, symbols, bits, shape, field)
        return Mended(left, failed * shape.k * bits, (failed + 1) * shape.k * bits)


class _Field(NamedTuple):
    """Zero's logarithm is so large that any sum with it gives the power zero."""

    order: int
    powers: Integers
    logarithms: Integers


@cache
def _field(polynomial: int) -> _Field:
    order = (1 << polynomial.bit_length() - 1) - 1
    cycle = [1]
    while len(cycle) < order:
        cycle.append(min(cycle[-1] << 1, cycle[-1] << 1 ^ polynomial))
    logarithms = np.full(order + 1, 2 * order)
    logarithms[cycle] = range(order)
    return _Field(order, np.array(2 * cycle + [0] * (2 * order + 1)), logarithms)


@kernel
def _times(field: _Field, first: int, second: int) -> int:
    return int(field.powers[field.logarithms[first] + field.logarithms[second]])


@kernel
def _over(field: _Field, first: int, second: int) -> int:
    return int(field.powers[field.logarithms[first] + field.order - field.logarithms[second]])


@kernel
def _evaluate(field: _Field, polynomial: Integers, exponent: int) -> int:
    """At α to this power, which is from 0 to the order. The lowest coefficient comes first."""
    order, powers, logarithms = field
    value = power = 0
    for coefficient in polynomial:
        value ^= powers[logarithms[coefficient] + power]
        power += exponent - (order if power + exponent >= order else 0)
    return value


@kernel
def _locator(field: _Field, syndromes: Integers) -> Integers:
    """The shortest recurrence that the syndromes follow."""
    count = len(syndromes)
    current, earlier = np.zeros(count + 1, np.int64), np.zeros(count + 1, np.int64)
    current[0] = earlier[0] = 1
    length, shift, earlier_miss = 0, 1, 1
    for step in range(count):
        miss = 0
        for term in range(length + 1):
            miss ^= _times(field, current[term], syndromes[step - term])
        if miss:
            before, scale = current.copy(), _over(field, miss, earlier_miss)
            for term in range(shift, step + 2):
                current[term] ^= _times(field, scale, earlier[term - shift])
            if 2 * length <= step:
                length, earlier, earlier_miss, shift = step + 1 - length, before, miss, 0
        shift += 1
    return current[: length + 1]


@kernel
def _correct(field: _Field, word: Integers, roots: int) -> bool:
    """Moves `word` to the code word within reach, if there is one."""
    backwards, syndromes = word[::-1].copy(), np.zeros(roots, np.int64)
    for root in range(roots):
        syndromes[root] = _evaluate(field, backwards, root + 1)
    locator = _locator(field, syndromes)
    count = len(locator) - 1
    degrees = [d for d in range(len(word)) if not _evaluate(field, locator, field.order - d)]
    if 2 * count > roots or len(degrees) != count:
        return False
    evaluator, slope = np.zeros(count, np.int64), np.zeros(count, np.int64)
    for power in range(count):
        slope[power] = 0 if power & 1 else locator[power + 1]
        for term in range(power + 1):
            evaluator[power] ^= _times(field, locator[term], syndromes[power - term])
    for degree in degrees:
        at = field.order - degree
        word[-1 - degree] ^= _over(
            field, _evaluate(field, evaluator, at), _evaluate(field, slope, at)
        )
    return True


@kernel
def _decode(
    errors: Integers, symbols: int, bits: int, shape: Shape, field: _Field
) -> tuple[Integers, Integers]:
    """The wrong data bits that are left, and the words that failed."""
    left = []
    failed = []
    at, room = 0, np.zeros(shape.n, np.int64)
    while at < len(errors):
        block, wrong = errors[at] // (bits * shape.n), 0
        word, start = room[: min(shape.n, symbols - block * shape.n)], block * shape.n * bits
        word[:] = 0
        while at < len(errors) and errors[at] - start < len(word) * bits:
            symbol, bit = divmod(errors[at] - start, bits)
            wrong, at = wrong + (word[symbol] == 0), at + 1
            word[symbol] |= 1 << (bits - 1 - bit)
        # So few are always put right.
        if 2 * wrong <= shape.roots:
            continue
        if not _correct(field, word, shape.roots):
            failed.append(block)
        for symbol in range(len(word) - (shape.n - shape.k)):
            for bit in range(bits if word[symbol] else 0):
                if word[symbol] >> (bits - 1 - bit) & 1:
                    left.append((block * shape.k + symbol) * bits + bit)
    return np.array(left), np.array(failed)
