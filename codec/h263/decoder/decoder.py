"""Reconstructs and conceals parsed H.263 pictures, for one receiver or several at once."""

from typing import Any

import numpy as np

from codec.base.arrays import Bytes, Flags, Records
from codec.dsp.blocks import GREY
from codec.dsp.prediction import ReferenceList
from codec.h263.decoder.deblocking import deblock
from codec.h263.decoder.localisation import localise
from codec.h263.decoder.reconstruct import reconstruct, reconstruct_overlapped
from codec.h263.syntax.formats import Format
from codec.h263.syntax.parsed import ParsedPicture, Received
from codec.model.macroblock import LOST, lost_macroblocks
from codec.model.receivers import Receivers
from codec.resilience.decoder_settings import DecoderSettings


class H263Decoder:
    """Reconstructs what each receiver got of a parsed picture, and conceals the rest.

    Receivers share nothing but the parsed picture, which stays in the processor's cache while
    they take turns. Pictures are of the format's coded size. Before the first, all are grey.
    """

    def __init__(
        self, stream_format: Format, settings: DecoderSettings, receivers: int = 1
    ) -> None:
        self._format = stream_format
        self._settings = settings
        self._concealment = settings.concealment
        self._receiver_count = receivers
        # Without error propagation, an extra receiver loses nothing, and the rest predict from it.
        self._isolated = not settings.propagation
        rows = receivers + self._isolated
        slots = stream_format.references + stream_format.spare_pictures + 1
        picture_bytes = stream_format.coded_size.picture_bytes
        macroblocks = stream_format.grid.macroblocks
        ring = np.full((slots, rows, picture_bytes), GREY, np.uint8)
        reference_rows = np.full(rows, receivers) if self._isolated else np.arange(rows)
        starts = (np.arange(slots)[:, None] * rows + reference_rows) * picture_bytes
        ages = np.arange(1, slots)
        macroblock_info = lost_macroblocks(2, rows, macroblocks)
        self._has_history = np.zeros(rows, np.bool_)
        self._all_have_history = False
        # These are plain bytes, because NumPy copies records slowly, field by field.
        self._state = ring.ravel(), macroblock_info.view(np.uint8), self._has_history
        self._all_arrived = np.ones((rows, macroblocks), np.bool_)
        # Each picture overwrites the oldest in the ring, and the two arrays of macroblock info
        # alternate. So the views repeat after 2 × slots pictures, and can all be made here.
        self._views = [
            Receivers(
                grid=stream_format.grid,
                current=ring[position % slots],
                macroblock_info=macroblock_info[position % 2],
                previous_macroblock_info=macroblock_info[1 - position % 2],
                has_history=self._has_history,
                stored=ring.ravel(),
                starts=starts[position % slots - ages].T.copy(),
            )
            for position in range(2 * slots)
        ]
        self._position = 0

    @property
    def pictures(self) -> Bytes:
        """The last decoded picture of each receiver, as flat 4:2:0, indexed [receiver, byte]."""
        return self._views[self._position - 1].current[: self._receiver_count]

    @property
    def macroblock_info(self) -> Records:
        """The last picture's macroblock info, indexed [receiver, macroblock]."""
        return self._views[self._position - 1].macroblock_info[: self._receiver_count]

    @property
    def last_receivers(self) -> Receivers:
        """The receivers' state for the last picture. Its oldest reference is still intact."""
        return self._views[self._position - 1]

    @property
    def next_receivers(self) -> Receivers:
        """The receivers' state that the next picture will be decoded with."""
        return self._views[self._position]

    @property
    def references(self) -> list[Bytes]:
        """The first receiver's reference pictures, the newest first."""
        positions = range(self._position - 1, self._position - 1 - self._format.references, -1)
        return [self._views[position].current[0] for position in positions]

    def reference_list(self, references: int, rounding: int, lag: int = 0) -> ReferenceList:
        """Returns the first receiver's reference list for the next picture.

        The list passes over the `lag` newest pictures, and holds up to `references` older ones.
        """
        receivers = self.next_receivers
        return ReferenceList(
            receivers.stored, receivers.starts[0, lag : lag + references], rounding
        )

    def copy_state_from(self, other: "H263Decoder") -> None:
        """Copies the whole state of another decoder with the same format and receiver count."""
        for own, theirs in zip(self._state, other._state, strict=True):
            own[...] = theirs
        self._position = other._position
        self._all_have_history = other._all_have_history

    def __deepcopy__(self, _: Any) -> "H263Decoder":
        """Returns an independent copy. The default would detach the views from their arrays."""
        copy = H263Decoder(self._format, self._settings, self._receiver_count)
        copy.copy_state_from(self)
        return copy

    def decode(self, picture: ParsedPicture, arrived: Flags | None = None) -> None:
        """Decodes the next picture. A later one will overwrite `pictures` and `macroblock_info`.

        `arrived` is indexed [receiver, macroblock]. By default every receiver has every macroblock
        that was parsed.
        """
        self.decode_each(picture.as_received(self._receiver_count, arrived))

    def decode_each(self, received: Received) -> None:
        """Decodes the next picture, of which each receiver may have its own parsed version."""
        versions, arrived, doubtful = received
        receivers = self._views[self._position]
        syntax = versions.syntax
        if syntax.grid != receivers.grid or syntax.references > receivers.starts.shape[1]:
            raise ValueError("the picture is not of this decoder's format")
        if self._isolated:
            receivers.previous_macroblock_info[:-1] = receivers.previous_macroblock_info[-1]
        reconstruct_picture = reconstruct_overlapped if syntax.overlapped else reconstruct
        arrived = self._all_arrived if arrived is None else self._arrival_flags(arrived)
        lost = reconstruct_picture(receivers, arrived, versions)
        if doubtful is not None and self._settings.localise:
            lost += localise(receivers, doubtful)
        if lost:
            self._concealment.conceal(receivers)
        if syntax.deblocked:
            deblock(receivers.current, receivers.macroblock_info, syntax)
        if not self._all_have_history:
            self._update_history(receivers)
        self._position = (self._position + 1) % len(self._views)

    def _arrival_flags(self, arrived: Flags) -> Flags:
        """Returns the flags, [receiver, macroblock], with a row for any extra receiver."""
        if arrived.shape != (self._receiver_count, self._all_arrived.shape[1]):
            raise ValueError("expected a flag for each macroblock of each receiver")
        if self._isolated:
            return np.concatenate([arrived, self._all_arrived[:1]])
        return np.ascontiguousarray(arrived)

    def _update_history(self, receivers: Receivers) -> None:
        """Records which receivers have by now received any macroblock at all."""
        got_any = (receivers.macroblock_info["mode"] != LOST).any(axis=1)
        self._has_history |= got_any[-1] if self._isolated else got_any
        self._all_have_history = bool(self._has_history.all())
