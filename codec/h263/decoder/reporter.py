"""Makes an H.263 receiver's feedback reports, which say which macroblocks it could decode."""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from codec.base.arrays import Flags
from codec.h263.decoder.decoder import H263Decoder
from codec.h263.decoder.lost_headers import assumed_orders, can_parse
from codec.h263.decoder.parser import Parser
from codec.h263.decoder.parses import Parses
from codec.h263.syntax.formats import Format
from codec.h263.syntax.parsed import ParsedPicture
from codec.model.coded_picture import CodedPicture
from codec.model.macroblock import LOST
from codec.model.reference_order import ReferenceOrder
from codec.resilience.decoder_settings import DecoderSettings
from codec.resilience.feedback.reports import Report, Reporter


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
        # For each picture so far: whether its first segment arrived, whether any other did, and
        # the order of references in its header.
        self._has_header: list[bool] = []
        self._has_others: list[bool] = []
        self._orders: list[ReferenceOrder] = []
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
        self._has_header.append(flags[0])
        self._has_others.append(any(flags[1:]))
        parsed = self._parses.of(sent)
        self._orders.append(parsed.order)
        if all(flags):
            return Report()
        decoded = arrived[parsed.macroblocks["segment"]]
        if flags[0]:
            return Report(True, decoded, parsed.order)
        has_header = np.array(self._has_header)
        decoded &= can_parse(has_header, np.array(self._has_others))[-1]
        return Report(True, decoded, assumed_orders(self._orders, has_header)[-1])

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
            return Report()
        return Report(True, decoded, parsed.order)
