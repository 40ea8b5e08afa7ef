"""Decodes Reed-Solomon and BCH codes, by Berlekamp-Massey, Chien search and Forney's formula.

A code word is data and then parity, highest power first, and has the roots α, α², and so on. The
last word is shortened to the data that is left.
"""

from abc import abstractmethod
from functools import cache
from typing import NamedTuple

import numpy as np

from channel.arrays import Integers
from channel.fec.base import BitCode, Decoded, Runs
from channel.jit import kernel


class CodeShape(NamedTuple):
    """These parameters define an (n, k) block code."""

    # A code word has n symbols, of which k are data.
    n: int
    k: int
    # The generator has so many consecutive roots, and corrects half as many wrong symbols.
    roots: int
    # The field's primitive polynomial, with a bit for each coefficient.
    polynomial: int


class BlockCode(BitCode):
    """A block code cuts the packets' bits into words of k symbols, and adds n − k of parity."""

    @property
    @abstractmethod
    def shape(self) -> CodeShape: ...

    @property
    def word_symbols(self) -> int:
        return self.shape.n

    def coded_bits(self, runs: Runs) -> int:
        n, k, _, _ = self.shape
        bits = int(runs.lengths.sum())
        words = -(-bits // (k * self.symbol_bits))
        return bits + words * (n - k) * self.symbol_bits

    def decode(self, runs: Runs, errors: Integers) -> Decoded:
        shape = self.shape
        bits = self.symbol_bits
        symbols = self.coded_bits(runs) // bits
        field = _galois_field(shape.polynomial)
        residual_errors, failed = _decode(errors, symbols, bits, shape, field)
        return Decoded(residual_errors, failed * shape.k * bits, (failed + 1) * shape.k * bits)


class _GaloisField(NamedTuple):
    """These tables give the powers of α and the logarithms in GF(2ᵐ). `order` is 2ᵐ − 1.

    Zero's logarithm is so large that any sum with it indexes a zero in `powers`, so a product needs
    no test for zero.
    """

    order: int
    powers: Integers
    logarithms: Integers


@cache
def _galois_field(polynomial: int) -> _GaloisField:
    """Builds the tables of the field that has this primitive polynomial."""
    order = (1 << polynomial.bit_length() - 1) - 1
    cycle = [1]
    while len(cycle) < order:
        cycle.append(min(cycle[-1] << 1, cycle[-1] << 1 ^ polynomial))
    logarithms = np.full(order + 1, 2 * order)
    logarithms[cycle] = range(order)
    return _GaloisField(order, np.array(2 * cycle + [0] * (2 * order + 1)), logarithms)


@kernel
def _multiply(field: _GaloisField, first: int, second: int) -> int:
    """Returns the product of two field elements."""
    return int(field.powers[field.logarithms[first] + field.logarithms[second]])


@kernel
def _divide(field: _GaloisField, first: int, second: int) -> int:
    """Returns the quotient of two field elements. `second` must not be zero."""
    return int(field.powers[field.logarithms[first] + field.order - field.logarithms[second]])


@kernel
def _evaluate(field: _GaloisField, polynomial: Integers, exponent: int) -> int:
    """Returns the polynomial's value at α to the `exponent`, which is from 0 to the order.

    `polynomial` is (terms,), with the lowest coefficient first.
    """
    order, powers, logarithms = field
    value = power = 0
    for coefficient in polynomial:
        value ^= powers[logarithms[coefficient] + power]
        power += exponent - (order if power + exponent >= order else 0)
    return value


@kernel
def _error_locator(field: _GaloisField, syndromes: Integers) -> Integers:
    """Returns the error locator polynomial, lowest coefficient first (Berlekamp-Massey).

    It is the shortest linear recurrence that the `syndromes`, which are (roots,), follow.
    """
    count = len(syndromes)
    current = np.zeros(count + 1, np.int64)
    earlier = np.zeros(count + 1, np.int64)
    current[0] = earlier[0] = 1
    length = 0
    shift = 1
    earlier_discrepancy = 1
    for step in range(count):
        discrepancy = 0
        for term in range(length + 1):
            discrepancy ^= _multiply(field, current[term], syndromes[step - term])
        if discrepancy:
            before = current.copy()
            scale = _divide(field, discrepancy, earlier_discrepancy)
            for term in range(shift, step + 2):
                current[term] ^= _multiply(field, scale, earlier[term - shift])
            if 2 * length <= step:
                length = step + 1 - length
                earlier = before
                earlier_discrepancy = discrepancy
                shift = 0
        shift += 1
    return current[: length + 1]


@kernel
def _correct(field: _GaloisField, word: Integers, roots: int) -> bool:
    """Corrects `word` in place, and returns whether a code word was within reach.

    `word` is (symbols,), highest power first. It is left unchanged if decoding fails.
    """
    backwards = word[::-1].copy()
    syndromes = np.zeros(roots, np.int64)
    for root in range(roots):
        syndromes[root] = _evaluate(field, backwards, root + 1)
    locator = _error_locator(field, syndromes)
    count = len(locator) - 1
    # The Chien search finds the wrong symbols, and Forney's formula gives their values.
    degrees = [d for d in range(len(word)) if not _evaluate(field, locator, field.order - d)]
    if 2 * count > roots or len(degrees) != count:
        return False
    evaluator = np.zeros(count, np.int64)
    derivative = np.zeros(count, np.int64)
    for power in range(count):
        derivative[power] = 0 if power & 1 else locator[power + 1]
        for term in range(power + 1):
            evaluator[power] ^= _multiply(field, locator[term], syndromes[power - term])
    for degree in degrees:
        at = field.order - degree
        word[-1 - degree] ^= _divide(
            field, _evaluate(field, evaluator, at), _evaluate(field, derivative, at)
        )
    return True


@kernel
def _decode(
    errors: Integers, symbols: int, bits: int, shape: CodeShape, field: _GaloisField
) -> tuple[Integers, Integers]:
    """Returns the positions of the data bits that stay wrong, and the numbers of the failed words.

    `errors` is (errors,): the sorted positions of the wrong bits in a coded stream of `symbols`
    symbols, of `bits` bits each. The returned positions do not count parity.
    """
    residual_errors = []
    failed = []
    at = 0
    buffer = np.zeros(shape.n, np.int64)
    while at < len(errors):
        block = errors[at] // (bits * shape.n)
        wrong_symbols = 0
        word = buffer[: min(shape.n, symbols - block * shape.n)]
        start = block * shape.n * bits
        word[:] = 0
        while at < len(errors) and errors[at] - start < len(word) * bits:
            symbol, bit = divmod(errors[at] - start, bits)
            wrong_symbols += word[symbol] == 0
            at += 1
            word[symbol] |= 1 << (bits - 1 - bit)
        # So few errors are always corrected, and the decoder need not run.
        if 2 * wrong_symbols <= shape.roots:
            continue
        if not _correct(field, word, shape.roots):
            failed.append(block)
        for symbol in range(len(word) - (shape.n - shape.k)):
            for bit in range(bits if word[symbol] else 0):
                if word[symbol] >> (bits - 1 - bit) & 1:
                    residual_errors.append((block * shape.k + symbol) * bits + bit)
    return np.array(residual_errors), np.array(failed)
