"""Plain decoding: bytes in, pictures out, with no shortcut."""

from collections.abc import Iterable, Iterator

import numpy as np

from codec.h263.decoder.decoder import Decoder
from codec.h263.decoder.parser import Parser
from codec.h263.syntax.formats import Format
from codec.h263.syntax.parsed import Received
from codec.model.decoding import DisplayedPicture
from codec.model.macroblock import LOST
from codec.resilience.decoder_settings import DecoderSettings
from codec.video.padding import crop


def shown_by(decoder: Decoder, form: Format, skipped: bool) -> DisplayedPicture:
    """The first receiver's last picture."""
    concealed = np.flatnonzero((decoder.macroblock_info[0]["mode"] == LOST) & (not skipped))
    return DisplayedPicture(crop(decoder.pictures[0], form.coded_size, form.size), concealed)


def decode_plainly(
    pictures: Iterable[bytes | None], form: Format, settings: DecoderSettings, settled: bool = False
) -> Iterator[DisplayedPicture]:
    """One picture out for each in: the bytes that arrived, or None if the encoder skipped it.

    If the format is `settled`, whatever contradicts it is damage.
    """
    parser = Parser(form, settled=settled, salvage=settings.salvages)
    decoder = Decoder(form, settings)
    for data in pictures:
        if data is not None:
            decoder.decode(parser.parse(data))
        yield shown_by(decoder, form, skipped=data is None)


def parse_plainly(
    pictures: Iterable[bytes | None], form: Format, settings: DecoderSettings
) -> Iterator[Received]:
    """For one receiver that knows the format, from each picture that was not skipped."""
    parser = Parser(form, settled=True, salvage=settings.salvages)
    return (parser.parse(data).for_all(1) for data in pictures if data is not None)
