"""Makes an H.263 receiver's feedback reports, which say which macroblocks it could decode."""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from codec.base.arrays import Flags
from codec.h263.decoder.decoder import H263Decoder
from codec.h263.decoder.parser import Parser
from codec.h263.decoder.parses import Parses
from codec.h263.syntax.formats import Format
from codec.h263.syntax.parsed import ParsedPicture
from codec.model.coded_picture import CodedPicture
from codec.model.macroblock import LOST
from codec.model.reference_order import NEWEST_FIRST
from codec.resilience.decoder_settings import DecoderSettings
from codec.resilience.feedback.reports import Report, Reporter

_INTACT = Report()


class H263Reporter(Reporter):
    """Reports on each picture for one H.263 receiver.

    It needs no parser until the first bit error, because until then any segment that can be read is
    exactly as it was sent.
    """

    def __init__(self, stream_format: Format, settings: DecoderSettings, parses: Parses) -> None:
        """`parses` are those of the stream that is sent as long as nothing is lost."""
        self._parses = parses
        self._format = stream_format
        self._settings = settings
        # These two follow the rules of `lost_headers.py`, a picture at a time.
        self._knows_frame_id = False
        self._assumed_order = NEWEST_FIRST
        self._unparsed: list[tuple[Sequence[bytes], list[bool]]] = []
        self.parsed: list[ParsedPicture] = []
        self._parser: Parser | None = None
        self._decoder: H263Decoder | None = None

    def report(
        self, sent: CodedPicture, copies: Sequence[bytes], arrived: Flags, has_bit_errors: bool
    ) -> Report:
        flags = arrived.tolist()
        self._unparsed.append((copies, flags))
        if has_bit_errors or self._parser:
            return self._report_by_parsing(has_bit_errors)
        parsed = self._parses.of(sent)
        knows_header = flags[0] or len(self._unparsed) == 1
        if knows_header:
            self._knows_frame_id = self._knows_frame_id or any(flags[1:])
            self._assumed_order = parsed.order
        if all(flags):
            return _INTACT
        usable = arrived if knows_header or self._knows_frame_id else np.zeros_like(arrived)
        return Report(True, usable.take(parsed.macroblocks["segment"]), self._assumed_order)

    def _report_by_parsing(self, has_bit_errors: bool) -> Report:
        """Parses every picture that has not been parsed yet, and reports on the last."""
        if not self._parser:
            self._parser = Parser(self._format, settled=True, salvage=self._settings.salvages)
            # A decoder is needed only for error localisation, which judges macroblocks by pixels.
            if self._settings.localise:
                self._decoder = H263Decoder(self._format, self._settings)
        for copies, flags in self._unparsed:
            parsed = self._parser.parse(b"".join(compress(copies, flags)))
            self.parsed.append(parsed)
            if self._decoder:
                self._decoder.decode(parsed)
        self._unparsed.clear()
        macroblocks = self._decoder.macroblock_info[0] if self._decoder else parsed.macroblocks
        decoded = macroblocks["mode"] != LOST
        # Damage that passed the packet's check goes unnoticed, unless the syntax shows it.
        if decoded.all() and not (has_bit_errors and self._settings.damaged == "decode"):
            return _INTACT
        return Report(True, decoded, parsed.order)
