"""Keeps the parse of each picture of an undamaged stream, within a bound on memory.

A parse is far larger than the picture's bytes: a minute of 1080p would take nearly 2 GB. So only
the first pictures keep theirs, and each later one is parsed again whenever it is needed.
"""

from collections.abc import Sequence
from functools import cached_property

from codec.h263.decoder.parser import Parser
from codec.h263.syntax.formats import Format
from codec.h263.syntax.parsed import ParsedPicture
from codec.h263.syntax.reading import CleanParse
from codec.model.bitstream import Bitstream
from codec.model.coded_picture import CodedPicture, LowDelayOrder
from codec.model.reference_order import NEWEST_FIRST, ReferenceOrder

MAX_BYTES = 256 << 20


class Parses:
    """The parses of a stream's pictures, by their numbers. That of a skipped picture is None.

    If the encoder's own `pictures` are given, the parses that they bring are used.
    """

    def __init__(
        self, bitstream: Bitstream, stream_format: Format, pictures: Sequence[CodedPicture] | None
    ) -> None:
        self._format = stream_format
        self._clean_parses: dict[int, CleanParse] = {}
        # For each picture whose parse is not kept, the modes that the headers before it have set.
        self._formats_in_force: dict[int, Format] = {}
        # A picture's `parsed` is None if its parse is not kept.
        self.pictures = pictures or self._parse(bitstream)
        # With clean parses, only the segments that have bit errors need to be parsed again.
        self.has_clean_parses = not pictures

    def __getitem__(self, number: int) -> ParsedPicture | None:
        picture = self.pictures[number]
        return self.of(picture) if picture.segments else None

    @cached_property
    def orders(self) -> list[ReferenceOrder]:
        """For each picture, the order of its reference list."""
        return [self.of(each).order if each.segments else NEWEST_FIRST for each in self.pictures]

    def of(self, picture: CodedPicture) -> ParsedPicture:
        """Returns the parse of a coded picture of this stream, or of one that brings its own."""
        parsed: ParsedPicture = picture.parsed or self._parse_again(picture)[0]
        return parsed

    def with_clean_parse(self, number: int) -> tuple[ParsedPicture, CleanParse]:
        """Returns both forms of a picture's parse. The picture must not be a skipped one."""
        picture = self.pictures[number]
        if picture.parsed:
            return picture.parsed, self._clean_parses[number]
        parsed, parser = self._parse_again(picture)
        return parsed, parser.clean_parse

    def _parse(self, bitstream: Bitstream) -> list[CodedPicture]:
        parser = Parser(self._format)
        order = LowDelayOrder()
        pictures = []
        kept_bytes = 0
        for number, segments in enumerate(bitstream.pictures):
            format_in_force = parser.format
            parsed = parser.parse(b"".join(segments)) if segments else None
            is_key = parsed is not None and parsed.syntax.intra
            if parsed:
                # The clean parse has a second copy of the macroblocks.
                kept_bytes += parsed.residuals.nbytes + 2 * parsed.macroblocks.nbytes
                if kept_bytes <= MAX_BYTES:
                    self._clean_parses[number] = parser.clean_parse
                else:
                    self._formats_in_force[number] = format_in_force
                    parsed = None
            pictures.append(order.next(segments, bitstream.sizes[number], is_key, parsed))
        return pictures

    def _parse_again(self, picture: CodedPicture) -> tuple[ParsedPicture, Parser]:
        """Returns a picture's parse, and the parser that has just made it."""
        parser = Parser(self._format)
        # simctl's own encoder never changes its modes.
        parser.format = self._formats_in_force.get(picture.number, parser.format)
        return parser.parse(b"".join(picture.segments)), parser
