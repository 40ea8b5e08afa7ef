"""Plain decoding: bytes in, pictures out, with no shortcut."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from codec.arrays import Bytes
from codec.decoder.decoder import Decoder
from codec.decoder.settings import DecoderSettings
from codec.h263.parser import Parser
from codec.video.size import Size


class Shown(NamedTuple):
    pixels: Bytes
    concealed_macroblocks: int


def decode_plainly(
    pictures: Iterable[bytes | None], size: Size, settings: DecoderSettings
) -> Iterator[Shown]:
    """One picture out for each in: the bytes that arrived, or None if the encoder skipped it."""
    parser, decoder = Parser(size), Decoder(size, settings.concealment)
    for data in pictures:
        if data is None:
            yield Shown(decoder.pictures[0].copy(), 0)
        else:
            parsed = parser.parse(data)
            yield Shown(decoder.decode(parsed)[0].copy(), parsed.missing_macroblocks)
