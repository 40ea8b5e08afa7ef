"""What trials read of an encoding."""

from collections.abc import Sequence
from dataclasses import dataclass

from codec.h263.decoder.parsed_stream import ParsedStream
from codec.model.bitstream import Bitstream
from codec.video.clip import Clip
from jobs.trials.recipe import Recipe


@dataclass(frozen=True)
class Encoding:
    """Each has one for each description. A library's streams are left for it to parse."""

    bitstreams: Sequence[Bitstream]
    streams: Sequence[ParsedStream]

    @property
    def bitstream(self) -> Bitstream:
        return self.bitstreams[0]

    @property
    def parsed(self) -> ParsedStream:
        return self.streams[0]


def prepare(recipe: Recipe, clip: Clip, made_before: Sequence[Bitstream] = ()) -> Encoding:
    """`made_before` has a bitstream for each of the recipe's parts, or none."""
    bitstreams = made_before or [part.encode(clip) for part in recipe.parts]
    if method := recipe.descriptions:
        bitstreams = [stream for coded in bitstreams for stream in method.streams_in(coded)]
    own = () if recipe.encoder.is_library else bitstreams
    return Encoding(bitstreams, [ParsedStream(bitstream) for bitstream in own])
