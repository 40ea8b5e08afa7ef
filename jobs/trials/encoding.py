"""An encoding: what it depends on, and what trials read of it."""

import hashlib
import json
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

from pydantic import BaseModel

from channel.transmission import picture_bits, stream_bits
from channel.transport import Transport
from codec.bitstream import Bitstream
from codec.decoder.parsed_stream import ParsedStream
from codec.encoder.settings import EncoderSettings
from codec.encoder.whole_clip import encode_clip
from codec.rate.picture_layer import Budget
from codec.video.clip import Clip
from jobs.versions import results_version


def content_hash(*parts: Any) -> str:
    """A hash of settings and plain values, and of the code that would act on them."""
    plain = [
        part.model_dump(mode="json", serialize_as_any=True) if isinstance(part, BaseModel) else part
        for part in parts
    ]
    return hashlib.sha256(
        json.dumps([results_version(), plain], sort_keys=True).encode()
    ).hexdigest()


@dataclass(frozen=True)
class Recipe:
    """All that a bitstream depends on. Points with equal recipes share one encoding."""

    clip_digest: str
    encoder: EncoderSettings
    # Only if the rate on the wire is fixed do packets shape the stream.
    transport: Transport | None

    @classmethod
    def of(cls, clip_digest: str, encoder: EncoderSettings, transport: Transport) -> "Recipe":
        shaping = transport.model_copy(update={"protect_first": 0, "loses": "packets"})
        return cls(clip_digest, encoder, shaping if transport.bitrate else None)

    @cached_property
    def key(self) -> str:
        return content_hash(self.clip_digest, self.encoder, self.transport)[:32]

    @property
    def budget(self) -> Budget | None:
        if self.transport and self.transport.bitrate:
            costs = partial(picture_bits, self.transport), partial(stream_bits, self.transport)
            return Budget(self.transport.bitrate, *costs)
        return self.encoder.budget

    def encode(self, clip: Clip) -> Bitstream:
        return encode_clip(clip, self.encoder, self.budget)


@dataclass(frozen=True)
class Encoding:
    bitstream: Bitstream
    parsed: ParsedStream


def prepare(recipe: Recipe, clip: Clip, made_before: Bitstream | None = None) -> Encoding:
    bitstream = made_before or recipe.encode(clip)
    return Encoding(bitstream, ParsedStream(bitstream))
