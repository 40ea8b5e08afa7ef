"""Decodes the bytes that arrived into pictures, without any of the simulator's shortcuts."""

from collections.abc import Iterable, Iterator

from codec.h263.decoder.decoder import H263Decoder
from codec.h263.decoder.parser import Parser
from codec.h263.syntax.formats import Format
from codec.h263.syntax.parsed import Received
from codec.model.decoding import DecodedPicture, DisplayedPicture
from codec.resilience.decoder_settings import DecoderSettings


def decode_plainly(
    pictures: Iterable[bytes | None],
    stream_format: Format,
    settings: DecoderSettings,
    settled: bool = False,
) -> Iterator[DisplayedPicture]:
    """Yields a decoded picture for each picture's bytes, which are None if the encoder skipped it.

    If the format is `settled`, anything in the stream that contradicts it is treated as damage.
    """
    parsed = parse_plainly(pictures, stream_format, settings, settled)
    return (
        picture.displayed(stream_format.size)
        for picture in decode_parsed(parsed, stream_format, settings)
    )


def parse_plainly(
    pictures: Iterable[bytes | None],
    stream_format: Format,
    settings: DecoderSettings,
    settled: bool,
) -> Iterator[Received | None]:
    """Parses each picture's bytes for one receiver. A skipped picture stays None."""
    parser = Parser(stream_format, settled=settled, salvage=settings.salvages)
    return (None if data is None else parser.parse(data).as_received(1) for data in pictures)


def decode_parsed(
    pictures: Iterable[Received | None],
    stream_format: Format,
    settings: DecoderSettings,
    trials: int = 1,
) -> Iterator[DecodedPicture]:
    """Reconstructs and conceals each parsed picture. A skipped picture repeats the one before."""
    decoder = H263Decoder(stream_format, settings, trials)
    for picture in pictures:
        if picture:
            decoder.decode_each(picture)
        yield DecodedPicture(decoder.pictures, decoder.macroblock_info, is_intact=not picture)
