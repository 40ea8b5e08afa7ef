"""A decoder that reports."""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from codec.base.arrays import Flags
from codec.h263.decoder.decoder import Decoder
from codec.h263.decoder.parser import Parser
from codec.h263.syntax.formats import Format
from codec.h263.syntax.parsed import ParsedPicture
from codec.model.macroblock import LOST
from codec.resilience.decoder_settings import DecoderSettings
from codec.resilience.feedback.receiver_model import Report


class Receiver:
    """Until a bit is wrong it needs no parser: a segment that can be read is what was sent."""

    def __init__(self, form: Format, settings: DecoderSettings) -> None:
        self._format, self._settings = form, settings
        self.decoder = Decoder(form, settings)
        self._parser: Parser | None = None
        self._unparsed: list[bytes] = []
        # What a parser would have kept of the headers so far.
        self._knows_frame_id, self._lag = False, 0

    def take(
        self, sent: ParsedPicture, copies: Sequence[bytes], arrived: Flags, damaged: bool
    ) -> Report:
        """Decodes the `copies` of the segments that `arrived`; some may be `damaged`."""
        flags = arrived.tolist()
        self._unparsed.append(b"".join(compress(copies, flags)))
        if damaged or self._parser:
            return self._parse(damaged)
        has_header = flags[0] or len(self._unparsed) == 1
        self._knows_frame_id |= has_header and any(flags[1:])
        self._lag = sent.lag if has_header else self._lag
        if all(flags):
            self.decoder.decode(sent)
            return Report()
        usable = arrived[sent.macroblocks["segment"]] & (has_header or self._knows_frame_id)
        self.decoder.decode(sent.lagging(self._lag), usable[np.newaxis])
        return Report(True, usable, self._lag)

    def _parse(self, damaged: bool) -> Report:
        if not self._parser:
            self._parser = Parser(self._format, settled=True, salvage=self._settings.salvages)
        while self._unparsed:
            parsed = self._parser.parse(self._unparsed.pop(0))
        self.decoder.decode(parsed)
        decoded = self.decoder.macroblock_info[0]["mode"] != LOST
        # Damage that passed the packet's check goes unnoticed, unless the syntax shows it.
        if decoded.all() and not (damaged and self._settings.damaged == "decode"):
            return Report()
        return Report(True, decoded, parsed.lag)
