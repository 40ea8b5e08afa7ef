"""Plain decoding: bytes in, pictures out, with no shortcut."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from codec.arrays import Bytes
from codec.decoder.decoder import Decoder
from codec.decoder.settings import DecoderSettings
from codec.h263.formats import Format
from codec.h263.parser import Parser
from codec.video.padding import crop


class Shown(NamedTuple):
    pixels: Bytes
    concealed_macroblocks: int


def decode_plainly(
    pictures: Iterable[bytes | None], form: Format, settings: DecoderSettings
) -> Iterator[Shown]:
    """One picture out for each in: the bytes that arrived, or None if the encoder skipped it."""
    parser, decoder = Parser(form), Decoder(form, settings.concealment)
    for data in pictures:
        concealed = 0
        if data is not None:
            parsed = parser.parse(data)
            decoder.decode(parsed)
            concealed = parsed.missing_macroblocks
        yield Shown(crop(decoder.pictures[0], form.coded_size, form.size), concealed)
