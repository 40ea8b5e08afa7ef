"""Decodes every packet code, by Gaussian elimination as the packets arrive.

Each parity packet is an equation in the sources that are still unknown. Only its coefficients are
needed to tell which sources the equations determine. They are kept in reduced row echelon form,
where a source is restored as soon as it stands alone in its row.

XOR is arithmetic modulo 2. An ideal code has random coefficients modulo a prime which is so large
that equations are as good as never dependent by chance.
"""

from typing import NamedTuple

import numpy as np

from channel.arrays import Records, grown
from channel.fec.coder import CodeRules, Covers
from channel.jit import network_step, network_subroutine

_PRIME = 2**31 - 1
# The oldest row is forgotten when there are so many, or twice as many as a block can leave open.
_LEAST_ROWS = 1024

_SYMBOL = np.dtype(
    [
        # The place of the row whose pivot it is, and the number of the oldest row that may hold it.
        # Both count from 1, and are 0 if there is none.
        ("row", np.int32),
        ("first_row", np.int32),
        # Its coefficient in the equation that is being worked on, if it `is_in_sum`.
        ("coefficient", np.int32),
        ("is_in_sum", np.bool_),
        ("is_known", np.bool_),
    ],
    align=True,
)
# A row says that its pivot, plus so many terms in sources that are no pivots, is known.
_ROW = np.dtype([("pivot", np.int32), ("terms", np.int32)])
_TERM = np.dtype([("source", np.int32), ("coefficient", np.int32)])
_STATE = np.dtype([(name, np.int64) for name in ("rows", "summed", "restored")])
_SUMMED, _RESTORED = range(2)


class Decoder(NamedTuple):
    """What one receiver knows of the sources."""

    modulus: int
    # Whether no packet can come again or out of order. A row in a source that no parity will cover
    # any more is then hopeless, and forgetting it saves much time where loss is heavy.
    is_in_order: bool
    state: Records
    symbols: Records
    # A ring of rows, and the terms of each.
    rows: Records
    terms: Records
    # The sources that are in the sum, and those that the last packet has restored.
    lists: Records

    def with_room(self, sources: int) -> "Decoder":
        lists = np.empty((2, sources), np.int32)
        return self._replace(symbols=grown(self.symbols, sources), lists=lists)


def new_decoder(rules: CodeRules, is_in_order: bool, sources: int) -> Decoder:
    """Returns a decoder with room for so many sources."""
    rows = max(2 * rules.packets * min(rules.parity, rules.video) // rules.video, _LEAST_ROWS)
    return Decoder(
        _PRIME if rules.is_ideal else 2,
        is_in_order,
        np.zeros(1, _STATE),
        np.zeros(sources, _SYMBOL),
        np.empty(rows, _ROW),
        np.empty((rows, rules.most_unknowns), _TERM),
        np.empty((2, sources), np.int32),
    )


@network_step
def restored_source(decoder: Decoder, index: int) -> int:
    """Returns one of those that the last packet has made known, which are in ascending order."""
    return int(decoder.lists[_RESTORED, index])


@network_step
def take_source(decoder: Decoder, source: int) -> int:
    """Takes a source that was not known. Returns how many have become so, itself included."""
    decoder.state[0].restored = 0
    if not decoder.symbols[source].first_row:
        _restore(decoder, source)
        return 1
    _add_unknown(decoder, source, 1)
    return _solve(decoder, 0)


@network_step
def take_parity(decoder: Decoder, covers: Covers, number: int) -> int:
    """Takes a parity packet, and returns how many sources it has restored."""
    state, parity = decoder.state[0], covers.parities[number]
    state.restored = 0
    for index in range(parity.first_range, parity.end_range):
        covered = covers.ranges[index]
        for source in range(covered.first, covered.end, covered.step):
            if not decoder.symbols[source].is_known:
                _add_unknown(decoder, source, _coefficient(decoder, number, source))
    return _solve(decoder, parity.oldest * decoder.is_in_order) if state.summed else 0


@network_step
def _coefficient(decoder: Decoder, parity: int, source: int) -> int:
    """Returns a number that is not 0, from SplitMix64's hash."""
    bits = np.uint64(parity << 32 | source) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ bits >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ bits >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return 1 + np.int64(bits >> np.uint64(32)) % (decoder.modulus - 1)  # type: ignore[return-value]


@network_step
def _add_unknown(decoder: Decoder, source: int, factor: int) -> None:
    """Adds a multiple of a source to the sum. A pivot is replaced by the rest of its row."""
    place = decoder.symbols[source].row - 1
    if place < 0:
        _add(decoder, source, factor)
    else:
        _add_row(decoder, place, decoder.modulus - factor)


@network_step
def _add_row(decoder: Decoder, place: int, factor: int) -> None:
    for index in range(decoder.rows[place].terms):
        term = decoder.terms[place, index]
        _add(decoder, term.source, factor * term.coefficient)


@network_step
def _add(decoder: Decoder, source: int, amount: int) -> None:
    state, symbol = decoder.state[0], decoder.symbols[source]
    if not symbol.is_in_sum:
        symbol.is_in_sum, symbol.coefficient = True, 0
        decoder.lists[_SUMMED, state.summed] = source
        state.summed += 1
    symbol.coefficient = _reduced(decoder, symbol.coefficient + amount)


@network_step
def _reduced(decoder: Decoder, number: int) -> int:
    # A constant divisor spares the division.
    return number & 1 if decoder.modulus == 2 else number % _PRIME


@network_subroutine
def _solve(decoder: Decoder, oldest: int) -> int:
    """Makes the sum a new row, and takes its pivot out of the others. Returns how many it restores.

    The pivot is the oldest source, so that old rows depend on new ones and never the reverse. A row
    with a term before `oldest` is forgotten.
    """
    state, symbols, rows = decoder.state[0], decoder.symbols, decoder.rows
    pivot = len(symbols)
    for index in range(state.summed):
        source = decoder.lists[_SUMMED, index]
        if symbols[source].coefficient:
            pivot = min(pivot, source)
    number, place = state.rows, state.rows % len(rows)
    if number >= len(rows) and rows[place].terms:
        symbols[rows[place].pivot].row = 0
    rows[place].pivot = pivot
    terms = _store_sum(decoder, number, pivot, 0)
    if pivot == len(symbols) or terms < 0:
        return 0
    if terms:
        inverse = _inverse(decoder, symbols[pivot].coefficient)
        for index in range(terms):
            term = decoder.terms[place, index]
            term.coefficient = _reduced(decoder, term.coefficient * inverse)
    if symbols[pivot].first_row:
        for older in range(max(symbols[pivot].first_row - 1, number + 1 - len(rows)), number):
            _eliminate(decoder, older, place, oldest)
    if terms:
        symbols[pivot].row, symbols[pivot].first_row = place + 1, number + 1
        state.rows += 1
    else:
        _restore(decoder, pivot)
    return int(state.restored)


@network_step
def _eliminate(decoder: Decoder, number: int, new_place: int, oldest: int) -> None:
    """Subtracts the new row from an older one, if that has a term in its pivot."""
    place, pivot = number % len(decoder.rows), decoder.rows[new_place].pivot
    row = decoder.rows[place]
    for index in range(row.terms):
        term = decoder.terms[place, index]
        if term.source == pivot:
            _add_row(decoder, place, 1)
            _add_row(decoder, new_place, decoder.modulus - term.coefficient)
            terms = _store_sum(decoder, number, pivot, oldest)
            if terms <= 0:
                decoder.symbols[row.pivot].row = 0
            if terms == 0:
                _restore(decoder, row.pivot)
            return


@network_subroutine
def _store_sum(decoder: Decoder, number: int, left_out: int, oldest: int) -> int:
    """Empties the sum into a row's terms. Returns their count, or -1 if the row is forgotten."""
    state, place = decoder.state[0], number % len(decoder.rows)
    count, is_forgotten = 0, False
    for index in range(state.summed):
        source = decoder.lists[_SUMMED, index]
        symbol = decoder.symbols[source]
        symbol.is_in_sum = False
        if symbol.coefficient and source != left_out:
            is_forgotten |= source < oldest or count == decoder.terms.shape[1]
            if not is_forgotten:
                term = decoder.terms[place, count]
                term.source, term.coefficient = source, symbol.coefficient
                symbol.first_row = min(symbol.first_row or number + 1, number + 1)
                count += 1
    state.summed = 0
    decoder.rows[place].terms = 0 if is_forgotten else count
    return -1 if is_forgotten else count


@network_step
def _inverse(decoder: Decoder, number: int) -> int:
    """Raises a number to the power of the modulus less 2, which by Fermat is its inverse."""
    inverse, exponent = 1, decoder.modulus - 2
    while exponent:
        if exponent & 1:
            inverse = inverse * number % _PRIME
        number, exponent = number * number % _PRIME, exponent >> 1
    return inverse


@network_step
def _restore(decoder: Decoder, source: int) -> None:
    state, restored = decoder.state[0], decoder.lists[_RESTORED]
    decoder.symbols[source].is_known = True
    index = state.restored
    state.restored += 1
    while index and restored[index - 1] > source:
        restored[index] = restored[index - 1]
        index -= 1
    restored[index] = source
