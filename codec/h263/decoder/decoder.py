"""The one decoder: a picture at a time, for one receiver or several side by side."""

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

    def __init__(self, form: Format, settings: DecoderSettings, receivers: int = 1) -> None:
        self._format, self._settings = form, settings
        self._concealment, self._count = settings.concealment, receivers
        # Without propagation, one more receiver gets everything, and the others predict from it.
        self._isolated = not settings.propagation
        rows, slots = receivers + self._isolated, form.references + form.spare_pictures + 1
        length, macroblocks = form.coded_size.picture_bytes, form.grid.macroblocks
        ring = np.full((slots, rows, length), GREY, np.uint8)
        owners = np.full(rows, receivers) if self._isolated else np.arange(rows)
        starts, ages = (np.arange(slots)[:, None] * rows + owners) * length, np.arange(1, slots)
        macroblock_info, self._has_history = (
            lost_macroblocks(2, rows, macroblocks),
            np.zeros(rows, np.bool_),
        )
        self._all_have_history = False
        self._everything = np.ones((rows, macroblocks), np.bool_)
        # Each picture takes the place of the oldest, so the views come round again.
        self._turns = [
            Receivers(
                grid=form.grid,
                current=ring[turn % slots],
                macroblock_info=macroblock_info[turn % 2],
                previous_macroblock_info=macroblock_info[1 - turn % 2],
                has_history=self._has_history,
                stored=ring.ravel(),
                starts=starts[turn % slots - ages].T.copy(),
            )
            for turn in range(2 * slots)
        ]
        self._turn = 0

    @property
    def pictures(self) -> Bytes:
        """The last picture: a row of pixels for each receiver."""
        return self._turns[self._turn - 1].current[: self._count]

    @property
    def macroblock_info(self) -> Records:
        """The last picture's macroblocks, as each receiver knows them."""
        return self._turns[self._turn - 1].macroblock_info[: self._count]

    @property
    def last_receivers(self) -> Receivers:
        """As they were for the last picture, whose oldest reference is still there."""
        return self._turns[self._turn - 1]

    @property
    def next_receivers(self) -> Receivers:
        return self._turns[self._turn]

    @property
    def references(self) -> list[Bytes]:
        """The first receiver's, the newest first."""
        turns = range(self._turn - 1, self._turn - 1 - self._format.references, -1)
        return [self._turns[turn].current[0] for turn in turns]

    def reference_list(self, references: int, rounding: int, lag: int = 0) -> ReferenceList:
        """So many of the pictures that the first receiver will predict the next from."""
        receivers = self.next_receivers
        return ReferenceList(
            receivers.stored, receivers.starts[0, lag : lag + references], rounding
        )

    def become(self, other: "H263Decoder") -> None:
        """Takes over all that another of the same shape has decoded."""
        for own, theirs in zip(self._state(), other._state(), strict=True):
            own.view(np.uint8)[:] = theirs.view(np.uint8)
        self._turn, self._all_have_history = other._turn, other._all_have_history

    def _state(self) -> tuple[Bytes, Records, Records, Flags]:
        first = self._turns[0]
        return (
            first.stored,
            first.macroblock_info,
            first.previous_macroblock_info,
            first.has_history,
        )

    def __deepcopy__(self, _: Any) -> "H263Decoder":
        """A plain one would part the views from the arrays that they share."""
        twin = H263Decoder(self._format, self._settings, self._count)
        twin.become(self)
        return twin

    def decode(self, picture: ParsedPicture, arrived: Flags | None = None) -> None:
        """Advances by one picture. A later one will overwrite `pictures` and `macroblock_info`.

        `arrived` is indexed [receiver, macroblock]; by default every receiver has every macroblock
        that was parsed.
        """
        self.decode_each(picture.for_all(self._count, arrived))

    def decode_each(self, received: Received) -> None:
        """The same, where each receiver may have parsed the picture for itself."""
        versions, arrived, doubtful = received
        receivers, syntax = self._turns[self._turn], versions.syntax
        if syntax.grid != receivers.grid or syntax.references > receivers.starts.shape[1]:
            raise ValueError("the picture is not of this decoder's format")
        if self._isolated:
            receivers.previous_macroblock_info[:-1] = receivers.previous_macroblock_info[-1]
        rebuild = reconstruct_overlapped if syntax.overlapped else reconstruct
        lost = rebuild(receivers, self._flags(arrived), versions)
        if self._settings.localise and doubtful is not None:
            lost += localise(receivers, doubtful)
        if lost:
            self._concealment.conceal(receivers)
        if syntax.deblocked:
            deblock(receivers.current, receivers.macroblock_info, syntax)
        self._note_history(receivers)
        self._turn = (self._turn + 1) % len(self._turns)

    def _flags(self, arrived: Flags | None) -> Flags:
        if arrived is None:
            return self._everything
        if arrived.shape != (self._count, self._everything.shape[1]):
            raise ValueError("expected a flag for each macroblock of each receiver")
        if self._isolated:
            return np.concatenate([arrived, self._everything[:1]])
        return np.ascontiguousarray(arrived)

    def _note_history(self, receivers: Receivers) -> None:
        if not self._all_have_history:
            got_any = (receivers.macroblock_info["mode"] != LOST).any(axis=1)
            self._has_history |= got_any[-1] if self._isolated else got_any
            self._all_have_history = bool(self._has_history.all())
