"""Runs one instance of a user's class as the encoder or the decoder, and checks its answers."""

from bisect import bisect
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from codec.base.arrays import Bytes
from codec.interface.codec import EncoderConfig
from codec.model.bitstream import Bitstream, unpartitioned_bits
from codec.model.coded_picture import CodedPicture, LowDelayOrder
from codec.model.encoder import NO_CONTROL, Encoder, PictureControl, is_intra
from codec.video.clip import Clip
from codec.video.display import Display
from codec.video.size import Size
from jobs.base.errors import PluginError
from jobs.plugins.options import PluginOptions
from jobs.plugins.picture import Picture, pixels_of

MAX_PACKETS = 4096
# A picture may take twice as much as its RGB in `float32` would.
_MAX_BYTES_PER_PIXEL = 24


class Video(NamedTuple):
    """What both ends know before the first packet, as a real call agrees on it."""

    width: int
    height: int
    # This is in pictures a second.
    frame_rate: float


class _End:
    """One instance of the class, which is made when it is first needed."""

    def __init__(
        self, plugin: PluginOptions, copy: str, size: Size, frame_rate: Fraction, display: Display
    ) -> None:
        """`copy` names the import of the user's file that the class is taken from."""
        self._plugin = plugin
        self._copy = copy
        # The clip's format, without its pictures.
        self._format = Clip(size, frame_rate, np.empty((0, size.picture_bytes), np.uint8), display)

    @cached_property
    def _instance(self) -> Any:
        plugin = self._plugin
        video = Video(*self._format.size, float(self._format.frame_rate))
        with plugin.script.running():
            return plugin.script.entry(plugin.entries, self._copy)(video, **plugin.user_options)

    def _call(self, method: str, *arguments: Any) -> Any:
        function = getattr(self._instance, method, None)
        if not callable(function):
            raise self._plugin.fault(
                "a codec needs the methods encode(picture, budget_bytes, key) and decode(packets)."
            )
        with self._plugin.script.running():
            try:
                return function(*arguments)
            except TypeError as error:
                # A method that takes other arguments is never entered, and so gives no line.
                if error.__traceback__ and not error.__traceback__.tb_next:
                    given = "picture, budget_bytes, key" if method == "encode" else "packets"
                    raise self.fault(method, f"is called with {given}, but: {error}.") from None
                raise

    def fault(self, method: str, complaint: str) -> PluginError:
        return self._plugin.fault(f"{method} {complaint}", getattr(self._instance, method))


class PluginEncoder(_End, Encoder):
    """Tells the plug-in each picture's budget. What it spends beyond that is saved in a second."""

    def __init__(self, plugin: PluginOptions, config: EncoderConfig, intra_period: int) -> None:
        super().__init__(plugin, "", config.size, config.frame_rate, config.display)
        self._config = config
        self._intra_period = intra_period
        self._number = config.first_picture
        self._order = LowDelayOrder(config.first_picture)
        self._max_bytes = _MAX_BYTES_PER_PIXEL * config.size.rounded_up(16).area
        self._excess_bits = 0.0
        self._last_packet_count = 1

    def encode(self, picture: Bytes, control: PictureControl = NO_CONTROL) -> CodedPicture:
        config = self._config
        is_first = self._number == config.first_picture
        key = bool(control.key or is_first or is_intra(self._number, self._intra_period))
        coded = self.encode_within(picture, self._budget_bytes(), key)
        if budget := config.budget:
            bits = budget.cost(coded.segment_bits)
            self._excess_bits += bits - budget.bitrate / config.frame_rate
        self._last_packet_count = len(coded.segments)
        self._number += 1
        return coded

    def encode_within(self, picture: Bytes, budget_bytes: int | None, key: bool) -> CodedPicture:
        """Encodes the next picture, for a caller that has its own rate control."""
        given = Picture(picture, self._config.size, self._format)
        budget_bytes = budget_bytes and min(budget_bytes, self._max_bytes)
        packets = self._checked(self._call("encode", given, budget_bytes, key))
        is_key = getattr(self._instance, "is_key", key)
        if not isinstance(is_key, bool | np.bool_) or (key and not is_key):
            wanted = "true when it is asked for a key picture" if key else "true or false"
            raise self.fault("encode", f"must leave is_key {wanted}, not {is_key!r:.60}.")
        return self._order.next(packets, unpartitioned_bits(packets), bool(is_key))

    def _budget_bytes(self) -> int | None:
        """Returns what is left beside headers and parity, if the packets are as many as last."""
        config = self._config
        if not (budget := config.budget):
            return None
        pictures = max(min(float(config.frame_rate), config.picture_count - self._number), 1)
        allowed_bits = budget.bitrate / config.frame_rate - self._excess_bits / pictures
        count = self._last_packet_count

        def cost(total_bytes: int) -> float:
            return budget.cost([(8 * ((total_bytes + n) // count),) for n in range(count)])

        totals = range(count, min(int(allowed_bits / 8), self._max_bytes) + 1)
        return count + max(bisect(totals, allowed_bits, key=cost) - 1, 0)

    def _checked(self, answer: Any) -> tuple[bytes, ...]:
        if not isinstance(answer, list | tuple):
            raise self.fault("encode", f"must return a list of bytes, not {type(answer).__name__}.")
        if not 1 <= len(answer) <= MAX_PACKETS:
            raise self.fault(
                "encode", f"must return from 1 to {MAX_PACKETS:,} packets, not {len(answer):,}."
            )
        for packet in answer:
            if not (isinstance(packet, bytes | bytearray) and packet):
                given = "an empty one" if isinstance(packet, bytes) else type(packet).__name__
                raise self.fault("encode", f"must return packets of 1 or more bytes, not {given}.")
        if (total := sum(map(len, answer))) > self._max_bytes:
            raise self.fault(
                "encode",
                f"returned {total:,} bytes. A picture of this size may take {self._max_bytes:,}.",
            )
        # A subclass of bytes could carry more than its bytes.
        return tuple(bytes(memoryview(packet)) for packet in answer)


class PluginDecoder(_End):
    """By default it runs in an import of its own, whose globals the encoder has never touched."""

    def __init__(
        self, plugin: PluginOptions, form: Bitstream | Clip, display: Display, copy: str = "decoder"
    ) -> None:
        super().__init__(plugin, copy, form.size, form.frame_rate, display)
        self._packet_count = 0

    def decode(self, packets: Sequence[bytes | None]) -> Bytes:
        """Returns the next picture as flat 4:2:0. A packet that did not arrive is None."""
        # No header tells how many packets a picture had if all are lost, so the last count stands.
        if any(packets) or not self._packet_count:
            self._packet_count = len(packets)
        else:
            packets = [None] * self._packet_count
        answer = self._call("decode", list(packets))
        try:
            return pixels_of(answer, self._format)
        except ValueError as error:
            raise self.fault(
                "decode", f"must return an RGB array or the planes (y, cb, cr), but {error}."
            ) from None
