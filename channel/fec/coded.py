"""Runs a packet code over a whole stream at once, for trials in which time plays no part."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from channel.arrays import Flags, Integers
from channel.fec.coder import (
    CLOSED,
    PICTURE_ENDED,
    SOURCE_ADDED,
    Coder,
    CodeRules,
    Covers,
    add_source,
    new_coder,
    open_pictures,
)
from channel.fec.dispatch import advance
from channel.fec.elimination import Decoder, new_decoder, take_parity
from channel.fec.in_python import AnswerWriter, PictureKind, PythonCoder
from channel.jit import network_kernel, of_fixed_types


class PythonStream(NamedTuple):
    """A code in Python, and its stream's pictures, of which the next has the number `start`.

    Without `kinds`, only picture 0 is a key picture, and there is one layer.
    """

    coder: PythonCoder
    kinds: Sequence[PictureKind]
    start: int = 0


class Coded:
    """A run of video packets, with any parity packets among them."""

    def __init__(
        self,
        rules: CodeRules,
        video_bytes: Integers,
        picture_ends: Integers,
        most_pictures: int,
        python: PythonStream | None = None,
    ) -> None:
        """`picture_ends` counts the packets up to each picture's end.

        All that is open is closed at the end, and whenever it spans `most_pictures`.
        """
        self._rules = rules
        # The size of each packet in the order sent, and the index there of each video packet.
        self.packet_bytes, self.video = video_bytes, np.arange(len(video_bytes))
        if rules.step < 0:
            return
        coder = new_coder(rules, rules.most_parity * len(video_bytes) + 1)
        if python:
            self._covers = _encode_in_python(coder, video_bytes, picture_ends, python)
        else:
            _encode(coder, np.array(video_bytes), picture_ends, most_pictures)
            parities = coder.covers.parities[: coder.state["parities"][0]]
            self._covers = coder.covers._replace(parities=parities)
        parities = self._covers.parities
        self.packet_bytes = np.insert(video_bytes, parities["after"], parities["wire_bytes"])
        self.video += parities["after"].searchsorted(self.video, "right")

    def unrecovered(self, missing: Flags) -> Flags:
        """Returns which video packets are still missing after FEC, as (trials, video packets).

        `missing` is (trials, packets), parity included.
        """
        if self._rules.step < 0:
            return missing
        left = missing.take(self.video, axis=1)
        decoder = new_decoder(self._rules, True, len(self.video))
        _decode(decoder, self._covers, np.require(missing, requirements=["C", "W"]), left)
        return left


def _encode_in_python(
    coder: Coder, sizes: Integers, picture_ends: Integers, python: PythonStream
) -> Covers:
    writer = AnswerWriter(python.coder)
    last = python.start + len(picture_ends) - 1
    for number, own in enumerate(np.split(sizes, picture_ends[:-1]), python.start):
        kind = python.kinds[number] if python.kinds else PictureKind(is_key=not number)
        coder = writer.add_picture(coder, number, kind, own.tolist(), number == last)
    return writer.written(coder)


@of_fixed_types
@network_kernel
def _encode(coder: Coder, sizes: Integers, picture_ends: Integers, most_pictures: int) -> None:
    state = coder.state[0]
    for picture in range(len(picture_ends)):
        state.picture = picture
        for packet in range(state.sources, picture_ends[picture]):
            add_source(coder, packet, sizes[packet])
            advance(coder, SOURCE_ADDED)
        is_old = state.oldest < state.sources and open_pictures(coder) >= most_pictures
        advance(coder, CLOSED if is_old or picture == len(picture_ends) - 1 else PICTURE_ENDED)


@of_fixed_types
@network_kernel
def _decode(decoder: Decoder, covers: Covers, missing: Flags, left: Flags) -> None:
    """Clears in `left` the flags of the missing sources that the parity which arrived restores."""
    symbols = decoder.symbols
    for trial in range(len(left)):
        decoder.state[0].rows = 0
        seen, last_missing = 0, -1
        for number in range(len(covers.parities)):
            parity = covers.parities[number]
            for source in range(seen, parity.after):
                symbol = symbols[source]
                symbol.row = symbol.first_row = 0
                symbol.is_known = not left[trial, source]
                last_missing = last_missing if symbol.is_known else source
            seen = parity.after
            if last_missing >= parity.oldest and not missing[trial, parity.after + number]:
                take_parity(decoder, covers, number)
        for source in range(min(last_missing + 1, seen)):
            left[trial, source] = not symbols[source].is_known
