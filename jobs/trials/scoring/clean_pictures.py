"""Decodes single pictures of a stream's clean decode on demand, and keeps the latest few."""

from collections import OrderedDict
from collections.abc import Iterator

import numpy as np

from codec.base.arrays import Bytes
from codec.interface.stream import PreparedStream
from codec.model.decoding import DecodedPicture, ReceivedStream
from codec.resilience.decoder_settings import DecoderSettings

MAX_BYTES = 256 << 20


class CleanPictures:
    """The pictures of the clean decode, by their place in display order.

    Asking in ascending order is cheapest, because the decoder then goes on from where it is.
    """

    def __init__(self, stream: PreparedStream) -> None:
        self._stream = stream
        self._entry_points = np.flatnonzero(stream.entry_points)
        picture_bytes = stream.bitstream.size.rounded_up(16).picture_bytes
        self._capacity = max(MAX_BYTES // picture_bytes, 1)
        self._kept: OrderedDict[int, Bytes] = OrderedDict()
        self._decoder: Iterator[DecodedPicture] = iter(())
        # The picture that the decoder gives next.
        self._position = len(stream.pictures)

    def __getitem__(self, number: int) -> Bytes:
        """Returns a picture as (1, bytes), padded to whole macroblocks."""
        if number not in self._kept:
            self._decode_up_to(number)
        self._kept.move_to_end(number)
        return self._kept[number]

    def _decode_up_to(self, number: int) -> None:
        entry_point = int(self._entry_points[self._entry_points <= number][-1])
        if not entry_point <= self._position <= number:
            whole = ReceivedStream.whole(self._stream.bitstream)
            self._decoder = self._stream.decode_read_only(whole, DecoderSettings(), entry_point)
            self._position = entry_point
        while self._position <= number:
            self._kept[self._position] = next(self._decoder).pixels.copy()
            self._kept.move_to_end(self._position)
            self._position += 1
            if len(self._kept) > self._capacity:
                self._kept.popitem(last=False)
