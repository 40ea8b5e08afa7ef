"""Encodes a point's clip, and prepares the stream of each description for decoding."""

from collections.abc import Sequence
from dataclasses import dataclass

from codec.interface.stream import PreparedStream
from codec.model.bitstream import Bitstream
from codec.streams import codec_of
from codec.video.clip import Clip
from jobs.trials.recipe import Recipe


@dataclass(frozen=True)
class Encoding:
    """The prepared stream of each description of a clip.

    One task makes it, and every point and worker that needs it shares it. Under congestion control
    it has no streams.
    """

    streams: Sequence[PreparedStream]
    # The parts of a recipe that is not decodable.
    measurements: Sequence[Bitstream] = ()

    @property
    def bitstreams(self) -> list[Bitstream]:
        return [stream.bitstream for stream in self.streams]

    @property
    def bitstream(self) -> Bitstream:
        """The stream of the first description, which is usually the only one."""
        return self.streams[0].bitstream


def encode_descriptions(
    recipe: Recipe, clip: Clip, cached_bitstreams: Sequence[Bitstream] = ()
) -> Sequence[Bitstream]:
    """Returns a bitstream for each description.

    `cached_bitstreams` holds an existing bitstream for each part of the recipe. If it is empty, the
    clip is encoded.
    """
    parts = cached_bitstreams or [part.encode(clip) for part in recipe.parts]
    if method := recipe.descriptions:
        return [stream for coded in parts for stream in method.streams_in(coded)]
    return parts


def prepare(recipe: Recipe, clip: Clip, cached_bitstreams: Sequence[Bitstream] = ()) -> Encoding:
    """Encodes the clip, unless that was done before, and reads the streams for decoding."""
    bitstreams = encode_descriptions(recipe, clip, cached_bitstreams)
    if not recipe.is_decodable:
        return Encoding((), bitstreams)
    return Encoding([codec_of(each).prepare_own(clip, recipe.encoder, each) for each in bitstreams])
